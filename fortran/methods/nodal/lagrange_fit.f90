!> Nodal polynomials that pass through other nodes: consecutive ones (Catinas, 2006, section 2), or the
!> nearest (Maude's quadratics, in McLain, 1976, section 2). A polynomial of t terms besides its constant takes t
!> other nodes. They go through the least-squares solver, whose square system then has no residual.
module sf_lagrange_fit
  use sf_candidates, only: neighbour_search
  use sf_codes, only: max_dims, singular_system
  use sf_kinds, only: dp, max_offset
  use sf_least_squares, only: add_rows, factorise, system_batch
  use sf_monomials, only: monomial_list
  use sf_neighbourhoods, only: check_separation, distance, repair_lane, spans_beyond
  use sf_neighbours, only: search_nearest
  use sf_nodal_functions, only: nodal_rule
  use sf_node_tree, only: comes_before, node_tree
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: factorise_consecutive_systems, factorise_nearest_systems

  !> A column that keeps less of its length than this counts as dependent.
  real(dp), parameter :: singular = 1.0e-11_dp
  !> The fraction of a node's row that must be new for it to be taken. The later, laxer limits apply
  !> only where the first leaves too few nodes.
  real(dp), parameter :: novelties(3) = [0.02_dp, 1.0e-4_dp, 1.0e-8_dp]
  !> Distances that agree this well are equal but for rounding.
  real(dp), parameter :: tie = 1.0e-7_dp

  !> The search for independent rows looks at this many neighbours a term, and this many at most.
  integer, parameter :: tried_per_term = 16, max_tried = 256

  !> One thread's work space: the nodes taken so far, and an orthonormal basis of their rows.
  type, public :: node_choice
    integer :: count = 0
    integer, allocatable :: node(:)
    real(dp), allocatable :: basis(:, :), row(:), weight(:)
  end type node_choice

contains

  logical function reserve(choice, batch)
    type(node_choice), intent(inout) :: choice
    type(system_batch), intent(inout) :: batch
    integer :: stat

    stat = 0
    associate (n => batch%monomials%terms)
      if (.not. allocated(choice%node)) then
        allocate (choice%node(0:n), choice%basis(n, n), choice%row(0:n), choice%weight(n), stat=stat)
      end if
    end associate
    reserve = stat == 0
    if (.not. reserve) batch%exhausted = .true.
  end function reserve

  subroutine factorise_consecutive_systems(rule, tree, choice, batch, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(node_choice), intent(inout) :: choice
    type(system_batch), intent(inout) :: batch
    type(status_report), intent(inout) :: report
    integer :: lane, i

    if (.not. reserve(choice, batch)) return
    associate (terms => batch%monomials%terms, chosen => choice%node)
      choice%count = terms
      do lane = 1, batch%used
        chosen(0) = batch%first + lane - 1
        batch%unit(lane) = 0
        do i = 1, terms
          chosen(i) = rule%successor(chosen(i - 1))
          batch%unit(lane) = max(batch%unit(lane), distance(tree, chosen(0), chosen(i)))
        end do
        call add_conditions(tree, batch, lane, choice)
      end do
      if (batch%exhausted) return
      call factorise(batch, tree, singular)
      do lane = 1, batch%used
        if (any(batch%diagonal(lane, :terms) <= 0)) call record(report, singular_system, batch%first + lane - 1)
      end do
    end associate
  end subroutine factorise_consecutive_systems

  !> Where the nodes cannot determine every term, as along tracks, the fit is repaired.
  subroutine factorise_nearest_systems(tree, search, choice, batch, report)
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(system_batch), intent(inout) :: batch
    type(status_report), intent(inout) :: report
    type(node_choice), intent(inout) :: choice
    integer :: lane, node, wanted, most, i

    if (.not. reserve(choice, batch)) return
    associate (terms => batch%monomials%terms)
      most = min(tried_per_term*terms, max(max_tried, 2*terms), tree%nodes - 1)
      do lane = 1, batch%used
        node = batch%first + lane - 1
        wanted = min(terms + 6, tree%nodes - 1)
        do
          call search_nearest(search, tree, node, wanted)
          if (search%exhausted) return
          call check_separation(search, node, report)
          batch%unit(lane) = sqrt(search%square(min(terms, wanted)))
          call order_ties(tree, search)
          choice%count = 0
          do i = 1, wanted
            call consider(search%node(i), novelties(1))
            if (choice%count == terms) exit
          end do
          if (wanted == most) exit
          ! The list may have ended among equidistant nodes.
          if (i < wanted) then
            if (search%square(i) < (1 - tie)*search%square(wanted)) exit
          end if
          wanted = min(3*wanted, most)
        end do
        if (choice%count < terms) call relax_limit()
        call add_conditions(tree, batch, lane, choice)
      end do
    end associate
    if (.not. batch%exhausted) call factorise(batch, tree, singular)

  contains

    !> Lower the limit, unless the nearest nodes are flat: then whatever else is new in a row is noise.
    subroutine relax_limit()
      integer :: pass, k

      if (.not. spans_beyond(tree, node, &
                             (1 + tie)*search%square(min(2*batch%monomials%terms, search%found)))) then
        do pass = 2, size(novelties)
          do k = 1, search%found
            call consider(search%node(k), novelties(pass))
          end do
        end do
      end if
      if (choice%count < batch%monomials%terms) call repair_lane(tree, batch, lane)
    end subroutine relax_limit

    subroutine consider(other, novelty)
      integer, intent(in) :: other
      real(dp), intent(in) :: novelty
      real(dp) :: offset(max_dims)

      if (choice%count == batch%monomials%terms .or. any(choice%node(1:choice%count) == other)) return
      offset(:tree%dims) = (tree%x(other, :) - tree%x(node, :))/batch%unit(lane)
      call take_if_novel(choice, batch%monomials, other, offset(:tree%dims), novelty)
    end subroutine consider

  end subroutine factorise_nearest_systems

  !> Take a node unless its row nearly depends on those already taken.
  pure subroutine take_if_novel(choice, monomials, node, offset, novelty)
    type(node_choice), intent(inout) :: choice
    type(monomial_list), intent(in) :: monomials
    integer, intent(in) :: node
    real(dp), intent(in) :: offset(:), novelty
    real(dp) :: length
    integer :: t, k, pass

    length = maxval(abs(offset))
    if (length <= 0 .or. length > max_offset) return
    associate (n => monomials%terms, row => choice%row)
      row(0) = 1/length
      do t = 1, n
        row(t) = row(monomials%parent(t))*offset(monomials%axis(t))
      end do
      row(1:n) = row(1:n)/sqrt(sum(row(1:n)**2))
      ! The second pass removes what rounding has left of the earlier rows.
      do pass = 1, 2
        do k = 1, choice%count
          row(1:n) = row(1:n) - sum(row(1:n)*choice%basis(:n, k))*choice%basis(:n, k)
        end do
        length = sqrt(sum(row(1:n)**2))
        if (length < novelty) return
      end do
      choice%count = choice%count + 1
      choice%node(choice%count) = node
      choice%basis(:n, choice%count) = row(1:n)/length
    end associate
  end subroutine take_if_novel

  !> Order equidistant neighbours by coordinates, so that rounding in the units never picks one.
  pure subroutine order_ties(tree, search)
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    integer :: i, j, moved

    do i = 2, search%found
      moved = search%node(i)
      do j = i - 1, 1, -1
        if (search%square(j) < (1 - tie)*search%square(i) .or. comes_before(tree, search%node(j), moved)) exit
        search%node(j + 1) = search%node(j)
      end do
      search%node(j + 1) = moved
    end do
  end subroutine order_ties

  subroutine add_conditions(tree, batch, lane, choice)
    type(node_tree), intent(in) :: tree
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: lane
    type(node_choice), intent(inout) :: choice
    integer :: i

    do i = 1, choice%count
      choice%weight(i) = batch%unit(lane)/distance(tree, batch%own(lane), choice%node(i))
    end do
    call add_rows(batch, lane, choice%count, choice%node(1:), choice%weight)
  end subroutine add_conditions

end module sf_lagrange_fit
