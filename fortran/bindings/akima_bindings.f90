!> IDBVIP in double precision, so that `verify` can check it without a compiler.
module sf_akima_bindings
  use sf_akima_calls, only: akima_call, call_akima, needed_words
  use sf_akima_workspace, only: open_fit, stored_fit
  use sf_kinds, only: dp
  use sf_outcome, only: hand_over, outcome
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: legacy_akima

contains

  !> A call with MD = 1. NCP is 0 for NCAR's edition. It also gives the fit, in the caller's numbers: the triangles,
  !> with zeros for those that are peeled off or unused, and for ACM's edition each node's neighbours.
  subroutine legacy_akima(ncp, xd, yd, zd, xi, yi, zi, iwk, corners, neighbours, code, message, m, n, words, capacity)
    !f2py threadsafe
    integer, intent(in) :: ncp, m, n, words, capacity
    real(dp), intent(in), target :: xd(m), yd(m), zd(m), xi(n), yi(n)
    real(dp), intent(inout), target :: zi(n)
    integer, intent(inout), target :: iwk(words)
    integer, intent(inout) :: corners(3, 2*m), neighbours(capacity)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(akima_call) :: given
    type(stored_fit) :: fit
    type(outcome) :: result
    integer :: used, k

    given = akima_call(md=1, ndp=m, acm=ncp > 0, ncp=ncp, on_grid=.false., counts=[n, 1], rows=n, &
                       xd=real_view(double=xd), yd=real_view(double=yd), zd=real_view(double=zd), &
                       xi=real_view(double=xi), yi=real_view(double=yi), zi=real_view(double=zi))
    used = needed_words(given)
    call call_akima(given, iwk(:used), result)
    if (result%code == 0) call open_fit(m, ncp, iwk(:used), fit, result)
    call hand_over(result, code, message)
    if (code /= 0) return
    do k = 1, fit%triangles
      if (fit%peeled(k) == 0) corners(:, k) = fit%order(fit%mesh(:3, k))
    end do
    do k = 1, m
      neighbours(ncp*(fit%order(k) - 1) + 1:ncp*fit%order(k)) = fit%order(fit%list(ncp*(k - 1) + 1:ncp*k))
    end do
  end subroutine legacy_akima

end module sf_akima_bindings
