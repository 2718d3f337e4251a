!> Fit Renka's cubic Shepard method in 2-D (Algorithm 790).
subroutine cshep2(n, x, y, f, nc, nw, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rw, a, ier)
  use sf_caller_arguments, only: capped, reals, words
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp, i8
  use sf_qshep_fits, only: acm_edition, fit_summary, qshep_fit
  use sf_shepard_layouts, only: acm_cubic
  implicit none (type, external)
  integer(ik), intent(in) :: n                    !! the number of nodes, at least 10
  real(dp), intent(in), target :: x(n), y(n)      !! the nodes
  real(dp), intent(in), target :: f(n)            !! their values
  integer(ik), intent(in) :: nc                   !! neighbours in a node's fit, from 9 to min(40, N - 1)
  integer(ik), intent(in) :: nw                   !! neighbours within its radius, from 1 to the same
  integer(ik), intent(in) :: nr                   !! cells along an axis, at least 1
  integer(ik), intent(inout) :: lcell(nr, nr)     !! set to zero
  integer(ik), intent(inout), target :: lnext(n)  !! the index of sf_cell_index
  real(dp), intent(inout) :: xmin, ymin           !! the least coordinates
  real(dp), intent(inout) :: dx, dy               !! each range divided by NR
  real(dp), intent(out) :: rmax                   !! the largest radius; -1 after a failure
  real(dp), intent(inout), target :: rw(n)        !! each node's radius
  real(dp), intent(inout), target :: a(9, n)      !! its coefficients, the highest degree first
  integer(ik), intent(out) :: ier                 !! 0; 1 bad argument; 2 coincident nodes; 3 flat nodes
  real(dp), pointer, contiguous :: flat(:)
  type(fit_summary) :: summary

  flat(1:size(a, kind=i8)) => a
  associate (m => int(capped(n), i8))
    call qshep_fit(acm_cubic, acm_edition, capped(n), [reals(x, m), reals(y, m), reals(f, m)], &
                   capped(nc), capped(nw), capped(nr), words(lnext, capped(n)), reals(rw, m), &
                   reals(flat, 9*m), summary)
  end associate
  if (summary%measured) then
    lcell = 0
    xmin = summary%least(1)
    ymin = summary%least(2)
    dx = summary%cell_size(1)
    dy = summary%cell_size(2)
  end if
  rmax = summary%rmax
  ier = summary%code
end subroutine cshep2
