!> Fit Renka's quadratic Shepard method in 2-D (Algorithm 660).
subroutine qshep2(n, x, y, f, nq, nw, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rsq, a, ier)
  use sf_caller_arguments, only: capped, reals, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: i8
  use sf_qshep_fits, only: acm_edition, fit_summary, qshep_fit
  use sf_shepard_layouts, only: acm_plane
  implicit none (type, external)
  integer(ik), intent(in) :: n                    !! the number of nodes, at least 6
  real(rk), intent(in), target :: x(n), y(n)      !! the nodes
  real(rk), intent(in), target :: f(n)            !! their values
  integer(ik), intent(in) :: nq                   !! neighbours in a node's fit, from 5 to min(40, N - 1)
  integer(ik), intent(in) :: nw                   !! neighbours within its radius, from 1 to the same
  integer(ik), intent(in) :: nr                   !! cells along an axis, at least 1
  integer(ik), intent(inout) :: lcell(nr, nr)     !! set to zero
  integer(ik), intent(inout), target :: lnext(n)  !! the index of sf_cell_index
  real(rk), intent(inout) :: xmin, ymin           !! the least coordinates
  real(rk), intent(inout) :: dx, dy               !! each range divided by NR
  real(rk), intent(out) :: rmax                   !! the largest radius; -1 after a failure
  real(rk), intent(inout), target :: rsq(n)       !! each node's radius, squared
  real(rk), intent(inout), target :: a(5, n)      !! its coefficients, the highest degree first
  integer(ik), intent(out) :: ier                 !! 0; 1 bad argument; 2 coincident nodes; 3 flat nodes
  real(rk), pointer, contiguous :: flat(:)
  type(fit_summary) :: summary

  flat(1:size(a, kind=i8)) => a
  associate (m => int(capped(n), i8))
    call qshep_fit(acm_plane, acm_edition, capped(n), [reals(x, m), reals(y, m), reals(f, m)], &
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
