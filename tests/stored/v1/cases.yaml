# Flow cases from `wrfpost flowcases`. In a case file, write: cases: path/to/cases.yaml
# Periods are without spin-up, which `wrfpost case` adds. A weight is a percentage of time.
format_version: 1
cases:
  SW4-10_2016-07-12T12: {start: "2016-07-12T12:00:00Z", end: "2016-07-17T12:00:00Z", weight: 9.36559}
  SW4-10_2012-10-15T18: {start: "2012-10-15T18:00:00Z", end: "2012-10-20T18:00:00Z", weight: 9.36559}
