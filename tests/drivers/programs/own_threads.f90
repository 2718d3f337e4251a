!> Fit and evaluate inside the driver's own OpenMP loops. Prints how many results differ from serial ones.
program own_threads
  use every_routine, only: evaluate, fit, routines, surface, wp
  implicit none (type, external)
  integer, parameter :: m = 5000, n = 2000
  type(surface), save :: serial(routines), threaded(routines)
  real(wp), save :: p(3, m), f(m), queries(3, n), expected(n, routines), found(n, routines)
  integer :: routine, i, code

  call random_number(p)
  call random_number(f)
  call random_number(queries)
  do routine = 1, routines
    call fit(routine, p, f, serial(routine), code)
    if (code /= 0) error stop "a serial fit failed"
    do i = 1, n
      expected(i, routine) = evaluate(serial(routine), 1.2_wp*queries(:, i), code)
    end do
  end do
  !$omp parallel num_threads(4) private(code, routine)
  !$omp do schedule(static, 1)
  do routine = 1, routines
    call fit(routine, p, f, threaded(routine), code)
  end do
  !$omp do schedule(static, 1)
  do i = 1, n
    do routine = 1, routines
      found(i, routine) = evaluate(threaded(routine), 1.2_wp*queries(:, i), code)
    end do
  end do
  !$omp end parallel
  print *, count(abs(found - expected) > 0), "of", size(found)
end program own_threads
