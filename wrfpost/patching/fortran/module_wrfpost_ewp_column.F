! The explicit wake parametrisation (EWP) in one column of air. This file needs nothing of WRF.
!
! Written for wrfpost (BSD 3-Clause licence, patch format 1) from the equations of
! Volker, Badger, Hahmann and Ott (2015), Geosci. Model Dev. 8, 3715-3731.
! It is not the code of DTU, and has not been compared with that code.

MODULE module_wrfpost_ewp_column

  IMPLICIT NONE
  PRIVATE
  PUBLIC :: ewp_turbine, ewp_wake_width, ewp_column

  REAL, PARAMETER :: pi = 3.14159265358979
  REAL, PARAMETER :: calm = 1.0E-3   ! m/s. Slower air feels no drag.

  TYPE ewp_turbine
    REAL :: hub_height                            ! m
    REAL :: radius                                ! m
    REAL :: standing_thrust_coefficient           ! at and below the first row
    REAL, ALLOCATABLE :: speed(:)                 ! m/s, rising
    REAL, ALLOCATABLE :: thrust_coefficient(:)
    REAL, ALLOCATABLE :: power(:)                 ! W
  END TYPE ewp_turbine

CONTAINS

  ! Linear between the points, and the end value beyond them.
  PURE REAL FUNCTION interpolated(at, x, y)
    REAL, INTENT(IN) :: at, x(:), y(:)
    INTEGER :: below
    REAL :: weight

    below = COUNT(x <= at)
    IF (below == 0) THEN
      interpolated = y(1)
    ELSE IF (below == SIZE(x)) THEN
      interpolated = y(below)
    ELSE
      weight = (at - x(below)) / (x(below + 1) - x(below))
      interpolated = y(below) + weight * (y(below + 1) - y(below))
    END IF
  END FUNCTION interpolated

  ! The mean width of a wake over a distance, while its square grows by 2 K x / u.
  ! This form of the mean has no division by K, so it holds at K = 0.
  PURE REAL FUNCTION ewp_wake_width(first, diffusivity, distance, speed)
    REAL, INTENT(IN) :: first         ! the width at the turbine, m
    REAL, INTENT(IN) :: diffusivity   ! m2/s
    REAL, INTENT(IN) :: distance      ! m
    REAL, INTENT(IN) :: speed         ! m/s, above zero
    REAL :: last

    last = SQRT(first**2 + 2.0 * MAX(diffusivity, 0.0) * distance / speed)
    ewp_wake_width = 2.0 / 3.0 * (last**2 + last * first + first**2) / (last + first)
  END FUNCTION ewp_wake_width

  ! Add the drag and the power of one turbine to those of its column. Layers count from the surface.
  PURE SUBROUTINE ewp_column(turbine, initial_width, keep_thrust, dx, dy, dz, u, v, diffusivity, &
                             du, dv, power)
    TYPE(ewp_turbine), INTENT(IN) :: turbine
    REAL, INTENT(IN) :: initial_width    ! of the wake, in rotor radii
    LOGICAL, INTENT(IN) :: keep_thrust   ! whether the thrust that falls below the surface is put back
    REAL, INTENT(IN) :: dx, dy           ! the size of the cell, m
    REAL, INTENT(IN) :: dz(:)            ! the thickness of each layer, m
    REAL, INTENT(IN) :: u(:), v(:)       ! the wind in the middle of each layer, m/s
    REAL, INTENT(IN) :: diffusivity(:)   ! of momentum, at the bottom of each layer, m2/s
    REAL, INTENT(INOUT) :: du(:), dv(:)  ! the tendencies of the wind, m/s2
    REAL, INTENT(INOUT) :: power         ! W

    REAL :: edges(SIZE(dz) + 1), integral(SIZE(dz) + 1)
    REAL :: speed(SIZE(dz)), share(SIZE(dz))
    REAL :: hub_speed, hub_diffusivity, thrust_coefficient, thrust, width, deceleration
    INTEGER :: k, layers

    layers = SIZE(dz)
    edges(1) = 0.0
    DO k = 1, layers
      edges(k + 1) = edges(k) + dz(k)
    END DO
    speed = SQRT(u**2 + v**2)
    hub_speed = interpolated(turbine%hub_height, edges(:layers) + 0.5 * dz, speed)
    IF (hub_speed < calm) RETURN

    thrust_coefficient = turbine%standing_thrust_coefficient
    IF (hub_speed > turbine%speed(1)) THEN
      thrust_coefficient = interpolated(hub_speed, turbine%speed, turbine%thrust_coefficient)
      IF (hub_speed < turbine%speed(SIZE(turbine%speed))) THEN
        power = power + interpolated(hub_speed, turbine%speed, turbine%power)
      END IF
    END IF

    ! Each layer takes the integral of the Gaussian across it, so the sum does not depend on the levels.
    hub_diffusivity = interpolated(turbine%hub_height, edges(:layers), diffusivity)
    width = ewp_wake_width(initial_width * turbine%radius, hub_diffusivity, 0.5 * dx, hub_speed)
    integral = 0.5 * ERF((edges - turbine%hub_height) / (SQRT(2.0) * width))
    share = integral(2:) - integral(:layers)
    IF (keep_thrust) share = share / SUM(share)

    ! This is the thrust divided by the density of the air.
    thrust = 0.5 * thrust_coefficient * pi * turbine%radius**2 * hub_speed**2
    DO k = 1, layers
      IF (speed(k) < calm) CYCLE
      deceleration = thrust * share(k) / (dx * dy * dz(k))
      du(k) = du(k) - deceleration * u(k) / speed(k)
      dv(k) = dv(k) - deceleration * v(k) / speed(k)
    END DO
  END SUBROUTINE ewp_column

END MODULE module_wrfpost_ewp_column
