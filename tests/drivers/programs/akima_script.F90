!> Calls IDBVIP and IDSFFT as standard input says, with workspaces of exactly their documented sizes.
!> Compile with -DWP=4 or 8, and -DNCAR for that edition.
program akima_script
  implicit none (type, external)
  ! allow(external-procedure)
  external :: idbvip, idsfft
  type :: fit
    real(WP), allocatable :: x(:), y(:), z(:)
    integer, allocatable :: iwk(:), kept(:)
  end type fit
  type(fit), target :: fits(2)
  type(fit), pointer :: now
  real(WP), allocatable, save :: xi(:), yi(:), zi(:), wk(:)
  character(8) :: word
  integer :: md, ncp, ndp, nx, ny, rows, i, stat

  now => fits(1)
  do
    read (*, *, iostat=stat) word, md, ncp, ndp, nx, ny, rows
    if (stat /= 0) exit
    select case (word)
    case ("use")
      now => fits(md)
    case ("nodes")
      now = fit([(0, i=1, ndp)], [(0, i=1, ndp)], [(0, i=1, ndp)], [(-i, i=1, max(31, 27 + ncp)*ndp + 1)], null())
      read (*, *) now%x, now%y, now%z
    case ("values")
      read (*, *) now%z
    case ("show")
      print "(a, *(1x, i0))", "=", now%iwk
    case ("poke")
      if (.not. allocated(now%kept)) now%kept = now%iwk
      now%iwk = now%kept
      read (*, *) (rows, now%iwk(rows), i=1, nx)
    case default
      xi = [(0, i=1, nx)]
      yi = [(0, i=1, merge(ny, nx, word == "idsfft"))]
      zi = [(-777, i=1, merge(rows*ny, nx, word == "idsfft"))]
      wk = [(-huge(1.0), i=1, 5*ndp)]
      read (*, *) xi, yi
#ifdef NCAR
      if (word == "idbvip") call idbvip(md, ndp, now%x, now%y, now%z, nx, xi, yi, zi, now%iwk, wk)
      if (word == "idsfft") call idsfft(md, ndp, now%x, now%y, now%z, nx, ny, rows, xi, yi, zi, now%iwk, wk)
#else
      if (word == "idbvip") call idbvip(md, ncp, ndp, now%x, now%y, now%z, nx, xi, yi, zi, now%iwk, wk)
      if (word == "idsfft") call idsfft(md, ncp, ndp, now%x, now%y, now%z, nx, ny, xi, yi, zi, now%iwk, wk)
#endif
      print "(a, *(1x, es25.17e3))", "=", zi
    end select
  end do
end program akima_script
