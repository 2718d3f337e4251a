!> Fit Renka's quadratic Shepard method in 3-D (Algorithm 661).
subroutine qshep3(n, x, y, z, f, nq, nw, nr, lcell, lnext, xyzmin, xyzdel, rmax, rsq, a, ier)
  use sf_caller_arguments, only: capped, reals, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: i8
  use sf_qshep_fits, only: fit_summary, qshep_fit
  implicit none (type, external)
  integer(ik), intent(in) :: n, nq, nw, nr
  real(rk), intent(in), target :: x(n), y(n), z(n), f(n)
  integer(ik), intent(inout) :: lcell(nr, nr, nr)
  integer(ik), intent(inout), target :: lnext(n)
  real(rk), intent(inout) :: xyzmin(3), xyzdel(3)
  real(rk), intent(out) :: rmax
  real(rk), intent(inout), target :: rsq(n), a(9, n)
  integer(ik), intent(out) :: ier
  real(rk), pointer, contiguous :: flat(:)
  type(fit_summary) :: summary

  flat(1:size(a, kind=i8)) => a
  associate (m => int(capped(n), i8))
    call qshep_fit(2, capped(n), [reals(x, m), reals(y, m), reals(z, m), reals(f, m)], &
                   capped(nq), capped(nw), capped(nr), words(lnext, capped(n)), reals(rsq, m), &
                   reals(flat, 9*m), summary)
  end associate
  if (summary%measured) then
    lcell = 0
    xyzmin = real(summary%least, rk)
    xyzdel = real(summary%cell_size, rk)
  end if
  rmax = real(summary%rmax, rk)
  ier = summary%code
end subroutine qshep3
