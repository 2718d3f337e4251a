!> The evaluators of Algorithms 660, 661 and 790, in either precision. They read the caller's arrays where they
!> lie and keep no state, so the constant terms are those of the call's F. NR is only tested.
module sf_qshep_evaluations
  use sf_cell_index, only: is_ours, list_holding, number_mask
  use sf_kinds, only: dp, i8, max_magnitude, min_separation, sp
  use sf_qshep_fits, only: bad_argument, columns_of
  use sf_shepard_steps, only: fastest_shepard_steps, shepard_steps
  use sf_shepard_surface, only: acm_cubic, acm_plane, acm_space, few_nodes, node_runs, point_result, shepard_surface, &
                                single_arrays, single_column
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: qshep_evaluate, evaluate_doubles

  integer, parameter :: outside = 2
  type(point_result), parameter :: nowhere = point_result(.false., .false., 0, 0, 0)

  !> Which routine is called, and the scalars of the call.
  type, public :: qshep_call
    integer :: dims, degree
    logical :: with_curvature
    integer :: n, nr
    real(dp) :: point(3), least(3), cell_size(3), rmax  !! in 2-D the third of each is 0
  end type qshep_call

  type :: search
    integer :: mask     !! of the node numbers in LNEXT; 0 if it is not used
    integer :: first    !! the first node in the order of the sums
    real(dp) :: length  !! its radius
    type(node_runs) :: runs
  end type search

  !> qshep_evaluate(request, x, y, z, f, lnext, radii, a, result, code). In 2-D, z is not read.
  !> The result is 0 if the point is outside every radius, and not set if the arguments are refused.
  interface qshep_evaluate
    module procedure evaluate_singles, evaluate_doubles
  end interface qshep_evaluate

contains

  pure integer function terms_of(request)
    type(qshep_call), intent(in) :: request
    terms_of = merge(5, 9, request%dims + request%degree == 4)
  end function terms_of

  pure integer function layout_of(request)
    type(qshep_call), intent(in) :: request
    layout_of = merge(acm_cubic, merge(acm_plane, acm_space, request%dims == 2), request%degree == 3)
  end function layout_of

  subroutine evaluate_doubles(request, x, y, z, f, lnext, radii, a, result, code)
    type(qshep_call), intent(in) :: request
    real(dp), intent(in), target :: x(request%n), y(request%n), z(request%n), f(request%n), radii(request%n)
    real(dp), intent(in), target :: a(terms_of(request), request%n)
    integer, intent(in) :: lnext(request%n)
    type(point_result), intent(out) :: result
    integer, intent(out) :: code
    type(shepard_steps) :: steps
    type(search) :: found
    real(dp) :: q(4)

    call start_search(request, lnext, found, code)
    if (code == 0) call take_length(request, radii(found%first), found, code)
    if (code == outside) result = nowhere
    if (code /= 0) return
    if (.not. request%with_curvature) then
      steps = fastest_shepard_steps()
      if (steps%shepard_directly(layout_of(request), request%n, x, y, z, f, lnext, found%mask, radii, a, &
                                   found%length, request%point, found%runs, q)) then
        result%value = q(1)
        result%slope(:3) = q(2:)
        return
      end if
    end if
    block
      type(shepard_surface) :: surface
      type(column), target :: axes(3)

      axes = [column(x), column(y), column(z)]
      surface%nodal%axis => axes
      surface%nodal%values(1:1, 1:request%n) => f
      surface%nodal%coefficients(1:size(a, 1), 1:1, 1:request%n) => a
      surface%radius => radii
      call blend_generally(request, lnext, found, surface, result, code)
    end block
  end subroutine evaluate_doubles

  subroutine evaluate_singles(request, x, y, z, f, lnext, radii, a, result, code)
    type(qshep_call), intent(in) :: request
    real(sp), intent(in), target :: x(request%n), y(request%n), z(request%n), f(request%n), radii(request%n)
    real(sp), intent(in), target :: a(terms_of(request), request%n)
    integer, intent(in) :: lnext(request%n)
    type(point_result), intent(out) :: result
    integer, intent(out) :: code
    type(shepard_steps) :: steps
    type(search) :: found
    real(dp) :: q(4)

    call start_search(request, lnext, found, code)
    if (code == 0) call take_length(request, real(radii(found%first), dp), found, code)
    if (code == outside) result = nowhere
    if (code /= 0) return
    if (.not. request%with_curvature) then
      steps = fastest_shepard_steps()
      if (steps%singles_directly(layout_of(request), request%n, x, y, z, f, lnext, found%mask, radii, a, &
                                   found%length, request%point, found%runs, q)) then
        result%value = q(1)
        result%slope(:3) = q(2:)
        return
      end if
    end if
    block
      type(shepard_surface) :: surface
      type(single_arrays), target :: single

      single = single_arrays([single_column(x), single_column(y), single_column(z)], f, radii, a)
      surface%single => single
      call blend_generally(request, lnext, found, surface, result, code)
    end block
  end subroutine evaluate_singles

  !> Check the arguments, and list the nodes that may reach the point.
  subroutine start_search(request, lnext, found, code)
    type(qshep_call), intent(in) :: request
    integer, intent(in) :: lnext(request%n)
    type(search), intent(out) :: found
    integer, intent(out) :: code

    code = bad_argument
    if (request%n <= terms_of(request) .or. request%nr < 1) return
    if (.not. (moderate(request%rmax) .and. all(moderate(request%cell_size)) .and. all(moderate(request%least)))) return
    if (request%rmax < 0 .or. any(request%cell_size(:request%dims) <= 0)) return
    found%mask = 0
    found%first = 1
    if (request%n > few_nodes) then
      if (is_ours(request%n, lnext)) found%mask = number_mask(request%n)
      if (found%mask /= 0) found%first = iand(lnext(1), found%mask)
    end if
    if (found%first < 1 .or. found%first > request%n) return
    code = outside
    if (.not. all(moderate(request%point)) .or. request%rmax < min_separation) return
    code = 0
    if (found%mask /= 0) then
      call list_holding(request%dims, request%n, lnext, request%least, request%rmax, request%point, found%runs)
    else
      found%runs%count = 1
      found%runs%first(1) = 1
      found%runs%last(1) = request%n
    end if
  end subroutine start_search

  !> Not NaN, and small enough to square. It reads the bits, because comparing a NaN would raise an exception.
  elemental logical function moderate(x)
    real(dp), intent(in) :: x
    moderate = ibclr(transfer(x, 0_i8), 63) <= transfer(1000*max_magnitude, 0_i8)
  end function moderate

  pure subroutine take_length(request, first_radius, found, code)
    type(qshep_call), intent(in) :: request
    real(dp), intent(in) :: first_radius
    type(search), intent(inout) :: found
    integer, intent(out) :: code

    code = merge(0, bad_argument, transfer(first_radius, 0_i8) > 0 .and. &
                 transfer(first_radius, 0_i8) <= transfer(huge(1.0_dp), 0_i8))
    if (code /= 0) return
    found%length = first_radius
    if (request%degree == 2) found%length = sqrt(first_radius)
  end subroutine take_length

  !> `surface` comes with its arrays of reals.
  subroutine blend_generally(request, lnext, found, surface, result, code)
    type(qshep_call), intent(in) :: request
    integer, intent(in), target :: lnext(request%n)
    type(search), intent(in) :: found
    type(shepard_surface), intent(inout) :: surface
    type(point_result), intent(out) :: result
    integer, intent(out) :: code
    type(shepard_steps) :: steps

    surface%nodal%nodes = request%n
    surface%nodal%dims = request%dims
    surface%nodal%degree = request%degree
    surface%length = found%length
    surface%in_radii = .false.
    surface%by_place = .true.
    surface%squared_radii = request%degree == 2
    surface%column = columns_of(request%dims, request%degree)
    surface%order_mask = found%mask
    if (found%mask /= 0) surface%nodal%order => lnext
    steps = fastest_shepard_steps()
    if (request%with_curvature) then
      call steps%blend_carefully(surface, 1, request%point, found%runs, .true., result)
    else
      call steps%shepard_at_point(surface, request%point, found%runs, result)
    end if
    surface%nodal%order => null()
    code = merge(bad_argument, merge(0, outside, result%defined), result%damaged)
    if (code == outside) result = nowhere
  end subroutine blend_generally

end module sf_qshep_evaluations
