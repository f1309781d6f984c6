! Reads one column from standard input, and prints its power and its tendencies.
PROGRAM column_driver
  USE module_wrfpost_ewp_column
  IMPLICIT NONE
  TYPE(ewp_turbine) :: turbine
  REAL, ALLOCATABLE :: dz(:), u(:), v(:), diffusivity(:), du(:), dv(:)
  REAL :: initial_width, dx, dy, power
  LOGICAL :: keep_thrust
  INTEGER :: rows, layers, turbines, n

  READ (*, *) rows, layers, turbines
  ALLOCATE (turbine%speed(rows), turbine%thrust_coefficient(rows), turbine%power(rows))
  ALLOCATE (dz(layers), u(layers), v(layers), diffusivity(layers), du(layers), dv(layers))
  READ (*, *) turbine%hub_height, turbine%radius, turbine%standing_thrust_coefficient
  READ (*, *) turbine%speed, turbine%thrust_coefficient, turbine%power
  READ (*, *) initial_width, keep_thrust, dx, dy
  READ (*, *) dz, u, v, diffusivity
  du = 0.0
  dv = 0.0
  power = 0.0
  DO n = 1, turbines
    CALL ewp_column(turbine, initial_width, keep_thrust, dx, dy, dz, u, v, diffusivity, du, dv, power)
  END DO
  WRITE (*, *) power, du, dv
END PROGRAM column_driver
