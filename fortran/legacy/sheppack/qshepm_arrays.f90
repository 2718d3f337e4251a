!> The contracts of QSHEPM and QSMVAL (Algorithm 905), on arrays that the caller holds.
!>
!> Row k of A has node k's coefficients in the caller's units: those of u(i) u(j), for each j and i up to j, and then
!> those of u. RSQ has the squared radii. The original leaves A's last column unset. For more than `few_nodes` it holds
!> a stamp, the scale and the corner of a packed box tree, and then the tree itself. LNEXT has its order of the nodes.
module sf_qshepm_arrays
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use sf_calls, only: holds, plausible, qshepm_family, sort_nodes, sorted_nodes, stamp
  use sf_codes, only: flat_neighbourhood, overflowed_fit
  use sf_kinds, only: dp, first_unusable, i8, is_finite, is_usable
  use sf_nodal_functions, only: nodal_rule, qshepm_limit, renka_rule
  use sf_node_runs, only: few_nodes, list_all, node_runs
  use sf_outcome, only: bad_argument
  use sf_packed_index, only: cells_that_fit, list_holding, pack_boxes
  use sf_qshep_fits, only: code_of_fit, fit_sorted_nodes
  use sf_shepard_surface, only: index_spheres, too_near
  use sf_shepard_weights, only: weigh
  use sf_status, only: failed, record, status_report
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: columns_of_a, qshepm_fit, qshepm_value

  !> In more dimensions a quadratic has more terms than a fit may have neighbours.
  integer, parameter :: max_qshepm_dims = 12
  !> Places in A's last column.
  integer, parameter :: at_stamp = 1, at_scale = 2, at_corner = 3

contains

  !> The terms of a quadratic, with its constant.
  pure integer(i8) function columns_of_a(m)
    integer, intent(in) :: m
    columns_of_a = (max(m, 0) + 1_i8)*(max(m, 0) + 2_i8)/2
  end function columns_of_a

  !> The result is IER. After a failure `rmax` is untouched, and no node has a radius.
  integer function qshepm_fit(m, n, x, f, nq, nw, nr, a, rsq, xmin, dx, lnext, rmax) result(code)
    integer, intent(in) :: m, n, nq, nw, nr
    real(dp), intent(in), target :: x(m, n)
    real(dp), intent(in) :: f(n)
    real(dp), intent(inout), target :: a(n, columns_of_a(m))
    real(dp), intent(inout) :: rsq(n), xmin(m), dx(m), rmax
    integer, intent(inout) :: lnext(n)
    type(sorted_nodes), target :: nodes
    type(status_report) :: report
    type(column) :: axes(max_qshepm_dims)
    type(nodal_rule) :: rule
    integer :: axis

    code = bad_argument
    if (m < 1 .or. n < 1 .or. nq < columns_of_a(m) - 1 .or. nw < 1 .or. nr < 1) return
    if (max(nq, nw) > min(qshepm_limit, n - 1)) return
    if (.not. (all(is_usable(x)) .and. all(is_usable(f)))) return
    do axis = 1, m
      axes(axis)%at => x(axis, :)
      xmin(axis) = minval(x(axis, :))
      dx(axis) = (maxval(x(axis, :)) - xmin(axis))/nr
    end do
    rule = renka_rule(m, 2, n, nq, nw, any_dimension=.true.)
    rule%limit = min(qshepm_limit, n - 1)  ! NAG's routines go further for a count of 100
    call sort_nodes(axes(:m), f, nodes, report)
    if (.not. failed(report) .and. any(dx <= 0)) call record(report, flat_neighbourhood)
    if (.not. failed(report)) call fit_nodes(rule, nodes, a, rsq, report)
    code = code_of_fit(report)
    if (code /= 0) then
      rsq = 0
      return
    end if
    lnext = nodes%order
    rmax = sqrt(maxval(rsq))
  end function qshepm_fit

  subroutine fit_nodes(rule, nodes, a, rsq, report)
    type(nodal_rule), intent(in) :: rule
    type(sorted_nodes), intent(in), target :: nodes
    real(dp), intent(inout), target, contiguous :: a(:, :)
    real(dp), intent(inout) :: rsq(:)
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: coefficients(:, :, :), radius(:), bounds(:, :, :)
    integer, pointer, contiguous :: boxes(:, :, :)
    integer :: n, m, terms, k

    n = size(nodes%x, 1)
    m = size(nodes%x, 2)
    terms = size(a, 2) - 1
    call fit_sorted_nodes(rule, nodes, coefficients, radius, bounds, report)
    if (failed(report)) return
    do k = 1, n
      associate (c => coefficients(:, 1, k), node => nodes%order(k))
        if (maxval(abs(c)) >= huge(c)*min(1.0_dp, radius(k))**2) call record(report, overflowed_fit, k)
        if (failed(report)) return
        a(node, :terms - m) = c(m + 1:)/radius(k)**2
        a(node, terms - m + 1:terms) = c(:m)/radius(k)
        rsq(node) = radius(k)**2
      end associate
    end do
    if (n <= few_nodes) return
    call index_spheres(nodes%x, radius, bounds)
    boxes => boxes_in(m, n, a(:, terms + 1))
    a(at_stamp, terms + 1) = stamp(qshepm_family)
    call pack_boxes(bounds(:, :, :size(boxes, 3)), a(at_corner:at_corner + m - 1, terms + 1), a(at_scale, terms + 1), &
                    boxes)
  end subroutine fit_nodes

  !> The tree's N integers at most, which take up half of A's last column.
  function boxes_in(m, n, last_column) result(boxes)
    integer, intent(in) :: m, n
    real(dp), intent(in), target :: last_column(n)
    integer, pointer, contiguous :: boxes(:, :, :)
    call c_f_pointer(c_loc(last_column(at_corner + m)), boxes, [m, 2, cells_that_fit(n, m)])
  end function boxes_in

  !> 0 beyond every radius, at a point that is not finite, and for arguments that no fit can have.
  real(dp) function qshepm_value(m, n, point, x, f, a, rsq, lnext, rmax) result(value)
    integer, intent(in) :: m, n, lnext(n)
    real(dp), intent(in) :: point(m), x(m, n), f(n), rsq(n), rmax
    real(dp), intent(in), target :: a(n, columns_of_a(m))
    type(node_runs) :: runs
    real(dp) :: square, radius, length, weight, pull, total, weighted
    logical :: indexed
    integer :: run, position, k

    value = 0
    if (m < 1 .or. m > max_qshepm_dims .or. n < columns_of_a(m) .or. .not. is_finite(rmax)) return
    if (rmax < 0 .or. first_unusable(point) /= 0) return
    associate (header => a(:min(n, at_corner + m - 1), size(a, 2)))
      indexed = n > few_nodes .and. holds(header(at_stamp), stamp(qshepm_family))
      if (indexed) indexed = plausible(header(at_scale:), positive=header(at_scale:at_scale))
      if (indexed) then
        call list_holding(m, n, cells_that_fit(n, m), header(at_corner:), header(at_scale), &
                          boxes_in(m, n, a(:, size(a, 2))), point, runs)
      else
        call list_all(n, runs)
      end if
    end associate
    length = huge(length)
    total = 0
    weighted = 0
    do run = 1, runs%count
      do position = runs%first(run), runs%last(run)
        k = merge(lnext(position), position, indexed)
        if (k < 1 .or. k > n) return
        square = sum((point - x(:, k))**2)
        if (.not. square < rsq(k)) cycle
        if (square <= too_near**2*rsq(k)) then  ! the other nodes' weights are lost in rounding
          value = nodal_value(k)
          return
        end if
        radius = sqrt(rsq(k))
        if (radius < length) then  ! weights are measured in the least radius so far, so that they cannot overflow
          total = total*(radius/length)**2
          weighted = weighted*(radius/length)**2
          length = radius
        end if
        call weigh(.false., sqrt(square), 1/radius, length, 0.0_dp, weight, pull)
        total = total + weight
        weighted = weighted + weight*nodal_value(k)
      end do
    end do
    if (total > 0) value = weighted/total

  contains

    pure real(dp) function nodal_value(node) result(q)
      integer, intent(in) :: node
      real(dp) :: u(max_qshepm_dims)
      integer :: j

      u(:m) = point - x(:, node)
      q = 0
      do j = 1, m
        associate (products => a(node, j*(j - 1)/2 + 1:j*(j + 1)/2), linear => a(node, m*(m + 1)/2 + j))
          q = q + u(j)*(linear + sum(products*u(:j)))
        end associate
      end do
      q = f(node) + q
    end function nodal_value

  end function qshepm_value

end module sf_qshepm_arrays
