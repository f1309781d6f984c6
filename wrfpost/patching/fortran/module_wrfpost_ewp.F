! EWP in WRF: read the turbines of each domain, and hand their columns to module_wrfpost_ewp_column.
!
! Written for wrfpost (BSD 3-Clause licence, patch format 1). The keys, in &physics, for each domain:
!   windfarm_ewp               1 switches the scheme on. windfarm_opt must then be 0.
!   windfarm_ewp_width         The initial width of a wake, in rotor radii.
!   windfarm_ewp_keep_thrust   Whether the thrust that falls below the surface is put back.
! The layout and the tables are the files of the Fitch scheme, and windfarm_ij chooses the layout.

MODULE module_wrfpost_ewp

  USE module_configure, ONLY : grid_config_rec_type
  USE module_driver_constants, ONLY : max_domains
  USE module_llxy, ONLY : proj_info, map_init, map_set, latlon_to_ij, PROJ_LC, PROJ_PS, PROJ_MERC
  USE module_wrfpost_ewp_column, ONLY : ewp_turbine, ewp_column

  IMPLICIT NONE
  PRIVATE
  PUBLIC :: wrfpost_ewp_init, wrfpost_ewp_step

  ! YSU and MYNN, which leave their diffusivity of momentum in EXCH_M.
  INTEGER, PARAMETER :: usable_pbl(3) = (/ 1, 5, 6 /)

  TYPE ewp_domain
    LOGICAL :: switched_on = .FALSE.
    REAL :: initial_width
    LOGICAL :: keep_thrust
    INTEGER, ALLOCATABLE :: i(:), j(:), type_number(:)   ! of each turbine
    TYPE(ewp_turbine), ALLOCATABLE :: types(:)           ! by type number
  END TYPE ewp_domain

  TYPE(ewp_domain), TARGET, SAVE :: domains(max_domains)

CONTAINS

  SUBROUTINE require(condition, problem)
    LOGICAL, INTENT(IN) :: condition
    CHARACTER(LEN=*), INTENT(IN) :: problem
    CHARACTER(LEN=256) :: message

    IF (condition) RETURN
    WRITE (message, "(2A)") "EWP: ", TRIM(problem)
    CALL wrf_error_fatal(message)
  END SUBROUTINE require

  SUBROUTINE require_of_file(condition, name, problem)
    LOGICAL, INTENT(IN) :: condition
    CHARACTER(LEN=*), INTENT(IN) :: name, problem
    CHARACTER(LEN=240) :: message

    IF (condition) RETURN
    WRITE (message, "(4A)") TRIM(name), " ", problem, ". Run wrfpost check in this folder."
    CALL require(.FALSE., message)
  END SUBROUTINE require_of_file

  SUBROUTINE read_table(number, turbine)
    INTEGER, INTENT(IN) :: number
    TYPE(ewp_turbine), INTENT(OUT) :: turbine
    CHARACTER(LEN=40) :: name
    INTEGER :: unit, status, rows, row
    REAL :: diameter, rating, kilowatts

    WRITE (name, "(A,I0,A)") "wind-turbine-", number, ".tbl"
    OPEN (NEWUNIT=unit, FILE=TRIM(name), STATUS="OLD", ACTION="READ", IOSTAT=status)
    CALL require_of_file(status == 0, name, "cannot be opened")
    rows = 0
    READ (unit, *, IOSTAT=status) rows
    CALL require_of_file(status == 0 .AND. rows >= 2, name, "must begin with its count of rows, 2 or more")
    READ (unit, *, IOSTAT=status) turbine%hub_height, diameter, turbine%standing_thrust_coefficient, rating
    CALL require_of_file(status == 0, name, "needs four numbers on its second line")
    CALL require_of_file(turbine%hub_height > 0.0 .AND. diameter > 0.0, name, "has a size of 0 or less")
    turbine%radius = 0.5 * diameter

    ALLOCATE (turbine%speed(rows), turbine%thrust_coefficient(rows), turbine%power(rows))
    DO row = 1, rows
      READ (unit, *, IOSTAT=status) turbine%speed(row), turbine%thrust_coefficient(row), kilowatts
      CALL require_of_file(status == 0, name, "has a row that is missing, or is not three numbers")
      turbine%power(row) = 1000.0 * kilowatts
    END DO
    CLOSE (unit)
    CALL require_of_file(ALL(turbine%speed(2:) > turbine%speed(:rows - 1)), name, "needs rising speeds")
  END SUBROUTINE read_table

  ! Each line that is not blank holds two coordinates and a type.
  SUBROUTINE read_layout(name, first, second, type_number)
    CHARACTER(LEN=*), INTENT(IN) :: name
    REAL, ALLOCATABLE, INTENT(OUT) :: first(:), second(:)
    INTEGER, ALLOCATABLE, INTENT(OUT) :: type_number(:)
    CHARACTER(LEN=256) :: line
    INTEGER :: unit, status, turbines, n

    OPEN (NEWUNIT=unit, FILE=name, STATUS="OLD", ACTION="READ", IOSTAT=status)
    CALL require_of_file(status == 0, name, "cannot be opened")
    turbines = 0
    DO
      READ (unit, "(A)", IOSTAT=status) line
      IF (status /= 0) EXIT
      IF (LEN_TRIM(line) > 0) turbines = turbines + 1
    END DO
    CALL require_of_file(turbines > 0, name, "holds no turbine")

    ALLOCATE (first(turbines), second(turbines), type_number(turbines))
    type_number = 0
    REWIND (unit)
    n = 0
    DO WHILE (n < turbines)
      READ (unit, "(A)") line
      IF (LEN_TRIM(line) == 0) CYCLE
      n = n + 1
      READ (line, *, IOSTAT=status) first(n), second(n), type_number(n)
      CALL require_of_file(status == 0, name, "has a line that is not two coordinates and a type")
    END DO
    CLOSE (unit)
    CALL require_of_file(ALL(type_number >= 1 .AND. type_number <= 100), name, "needs types from 1 to 100")
  END SUBROUTINE read_layout

  ! Find the cell whose centre is nearest to each turbine. The corner is the centre of cell (1, 1).
  SUBROUTINE find_cells(config, corner, latitude, longitude, i, j)
    TYPE(grid_config_rec_type), INTENT(IN) :: config
    REAL, INTENT(IN) :: corner(2), latitude(:), longitude(:)
    INTEGER, INTENT(OUT) :: i(:), j(:)
    TYPE(proj_info) :: projection
    REAL :: x, y
    INTEGER :: n

    CALL require(ANY(config%map_proj == (/ PROJ_LC, PROJ_PS, PROJ_MERC /)), &
                 "latitudes need a Lambert, polar or Mercator grid. Give cells, with windfarm_ij = 1.")
    CALL map_init(projection)
    CALL map_set(config%map_proj, projection, lat1=corner(1), lon1=corner(2), knowni=1.0, knownj=1.0, &
                 dx=config%dx, stdlon=config%stand_lon, truelat1=config%truelat1, truelat2=config%truelat2)
    DO n = 1, SIZE(latitude)
      CALL latlon_to_ij(projection, latitude(n), longitude(n), x, y)
      i(n) = NINT(x)
      j(n) = NINT(y)
    END DO
  END SUBROUTINE find_cells

  SUBROUTINE log_turbines(id, domain, inside)
    INTEGER, INTENT(IN) :: id, inside
    TYPE(ewp_domain), INTENT(IN) :: domain
    CHARACTER(LEN=256) :: message
    INTEGER :: n

    WRITE (message, "(3(A,I0),A)") "EWP (wrfpost, after Volker et al. 2015): domain ", id, " holds ", &
                                   inside, " of ", SIZE(domain%i), " turbines"
    CALL wrf_message(message)
    DO n = 1, SIZE(domain%i)
      WRITE (message, "(4(A,I0))") "EWP turbine ", n, ": i = ", domain%i(n), ", j = ", domain%j(n), &
                                   ", type ", domain%type_number(n)
      CALL wrf_message(message)
    END DO
  END SUBROUTINE log_turbines

  ! Every rank calls this when a domain starts, and again if it moves. Each reads the files for itself.
  SUBROUTINE wrfpost_ewp_init(id, config, latitude, longitude, ide, jde)
    INTEGER, INTENT(IN) :: id
    TYPE(grid_config_rec_type), INTENT(IN) :: config
    REAL, INTENT(IN) :: latitude, longitude   ! of cell (1, 1), on the first rank
    INTEGER, INTENT(IN) :: ide, jde           ! one more than the cells of the domain
#if ( EM_CORE == 1 )
    LOGICAL, EXTERNAL :: wrf_dm_on_monitor
    TYPE(ewp_domain) :: domain
    REAL, ALLOCATABLE :: first(:), second(:)
    REAL :: corner(2)
    INTEGER :: number, inside

    IF (config%windfarm_ewp == 0) RETURN
    CALL require(config%windfarm_ewp == 1, "windfarm_ewp must be 0 or 1.")
    CALL require(config%windfarm_opt == 0, "a domain takes one scheme. Set windfarm_opt = 0 on this one.")
    CALL require(config%windfarm_ewp_width > 0.0, "windfarm_ewp_width must be above 0.")
    CALL require(ANY(config%bl_pbl_physics == usable_pbl), &
                 "the scheme needs the diffusivity of MYNN or YSU. Set bl_pbl_physics to 5 or 1.")
    domain%switched_on = .TRUE.
    domain%initial_width = config%windfarm_ewp_width
    domain%keep_thrust = config%windfarm_ewp_keep_thrust

    IF (config%windfarm_ij == 1) THEN
      CALL read_layout("windturbines-ij.txt", first, second, domain%type_number)
      ALLOCATE (domain%i(SIZE(first)), domain%j(SIZE(first)))
      domain%i = NINT(first)
      domain%j = NINT(second)
    ELSE
      CALL read_layout("windturbines.txt", first, second, domain%type_number)
      ALLOCATE (domain%i(SIZE(first)), domain%j(SIZE(first)))
      ! All ranks measure from the corner of the first, so that rounding cannot move a turbine.
      corner = (/ latitude, longitude /)
      CALL wrf_dm_bcast_real(corner, 2)
      CALL find_cells(config, corner, first, second, domain%i, domain%j)
    END IF

    ALLOCATE (domain%types(MAXVAL(domain%type_number)))
    DO number = 1, SIZE(domain%types)
      IF (ANY(domain%type_number == number)) CALL read_table(number, domain%types(number))
    END DO
    domains(id) = domain

    inside = COUNT(domain%i >= 1 .AND. domain%i < ide .AND. domain%j >= 1 .AND. domain%j < jde)
    IF (wrf_dm_on_monitor()) CALL log_turbines(id, domain, inside)
#endif
  END SUBROUTINE wrfpost_ewp_init

  ! Add the drag in one tile to the tendencies of the boundary layer. No cell of another tile is touched.
  SUBROUTINE wrfpost_ewp_step(id, dx, dy, dz, u, v, diffusivity, du, dv, power, &
                              ims, ime, jms, jme, kms, kme, its, ite, jts, jte, kts, kte)
    INTEGER, INTENT(IN) :: id
    INTEGER, INTENT(IN) :: ims, ime, jms, jme, kms, kme   ! the bounds of the arrays
    INTEGER, INTENT(IN) :: its, ite, jts, jte, kts, kte   ! the cells of the tile
    REAL, INTENT(IN) :: dx, dy
    REAL, DIMENSION(ims:ime, kms:kme, jms:jme), INTENT(IN) :: dz, u, v, diffusivity
    REAL, DIMENSION(ims:ime, kms:kme, jms:jme), INTENT(INOUT) :: du, dv
    REAL, DIMENSION(ims:ime, jms:jme), INTENT(INOUT) :: power
    TYPE(ewp_domain), POINTER :: domain
    INTEGER :: n, i, j

    domain => domains(id)
    IF (.NOT. domain%switched_on) RETURN
    power(its:ite, jts:jte) = 0.0
    DO n = 1, SIZE(domain%i)
      i = domain%i(n)
      j = domain%j(n)
      IF (i < its .OR. i > ite .OR. j < jts .OR. j > jte) CYCLE
      CALL ewp_column(domain%types(domain%type_number(n)), domain%initial_width, domain%keep_thrust, &
                      dx, dy, dz(i, kts:kte, j), u(i, kts:kte, j), v(i, kts:kte, j), &
                      diffusivity(i, kts:kte, j), du(i, kts:kte, j), dv(i, kts:kte, j), power(i, j))
    END DO
  END SUBROUTINE wrfpost_ewp_step

END MODULE module_wrfpost_ewp
