# The eleven flow cases of Pryor and Barthelmie (2024), Table 3. Weights are percentages of all hours.
format_version: 1
cases:
  NW4-10_1979: {start: 1979-10-26, end: 1979-10-31, weight: 7.85}
  SW16-25_1981: {start: 1981-04-04, end: 1981-04-09, weight: 1.6}
  SE4-10_1981: {start: 1981-08-29, end: 1981-09-03, weight: 7.5}
  NE10-16_1985: {start: 1985-11-28, end: 1985-12-03, weight: 4.6}
  SW10-16_1986: {start: 1986-03-26, end: 1986-03-31, weight: 9.1}
  SW4-10_1988: {start: 1988-07-04, end: 1988-07-09, weight: 12.5}
  NW4-10_1998: {start: 1998-06-04, end: 1998-06-09, weight: 7.85}
  NW16-25_2000: {start: 2000-01-17, end: 2000-01-22, weight: 1.4}
  NW10-16_2007: {start: 2007-02-05, end: 2007-02-10, weight: 11}
  SE10-16_2011: {start: 2011-05-15, end: 2011-05-20, weight: 2.3}
  NE4-10_2012: {start: 2012-11-17, end: 2012-11-22, weight: 9.6}
