!> Fit Renka's quadratic Shepard method in 2-D (Algorithm 660).
subroutine qshep2(n, x, y, f, nq, nw, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rsq, a, ier)
  use sf_caller_arguments, only: capped, reals, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: i8
  use sf_qshep_fits, only: fit_summary, qshep_fit
  implicit none (type, external)
  integer(ik), intent(in) :: n, nq, nw, nr
  real(rk), intent(in), target :: x(n), y(n), f(n)
  integer(ik), intent(inout) :: lcell(nr, nr)
  integer(ik), intent(inout), target :: lnext(n)
  real(rk), intent(inout) :: xmin, ymin, dx, dy
  real(rk), intent(out) :: rmax
  real(rk), intent(inout), target :: rsq(n), a(5, n)
  integer(ik), intent(out) :: ier
  real(rk), pointer, contiguous :: flat(:)
  type(fit_summary) :: summary

  flat(1:size(a, kind=i8)) => a
  associate (m => int(capped(n), i8))
    call qshep_fit(2, capped(n), [reals(x, m), reals(y, m), reals(f, m)], &
                   capped(nq), capped(nw), capped(nr), words(lnext, capped(n)), reals(rsq, m), &
                   reals(flat, 5*m), summary)
  end associate
  if (summary%measured) then
    lcell = 0
    xmin = real(summary%least(1), rk)
    ymin = real(summary%least(2), rk)
    dx = real(summary%cell_size(1), rk)
    dy = real(summary%cell_size(2), rk)
  end if
  rmax = real(summary%rmax, rk)
  ier = summary%code
end subroutine qshep2
