!> The fit of IDBVIP and IDSFFT, which lives in IWK alone and holds nothing that depends on ZD.
!> Nodes are numbered in spatial order, and a double takes two words, its low half first. With M = NDP, IWK has:
!> the header below; each node's x and y (4M); 2M - 5 columns of the mesh, and their marks from sf_peeling;
!> the location index; each node's number in XD (M); where its list of neighbours starts (M + 1); and the lists.
!> That is under 22M words and the lists: NCP*M for ACM's edition, and 6M - 6 for NCAR's.
module sf_akima_workspace
  use sf_acm_neighbours, only: list_acm_neighbours
  use sf_adjacency, only: list_adjacency
  use sf_akima_order, only: akima_order, begin_order, rank_nodes
  use sf_assertions, only: assert, checked
  use sf_calls, only: any_workers, invalid_workspace, plausible, renumber, sorted_nodes
  use sf_kinds, only: dp, i8, max_magnitude, sign_bit
  use sf_location_index, only: location_index_length
  use sf_mesh_calls, only: refuse_slivers, triangulate_nodes
  use sf_mesh_links, only: triangle_links
  use sf_near_ties, only: settle_near_ties
  use sf_outcome, only: outcome, refuse
  use sf_packed_index, only: packed_location_index
  use sf_peeling, only: peel_mesh
  use sf_point_location, only: damaged, inside, location, outside
  use sf_status, only: failed, status_report
  use sf_stencils, only: adjacent_pairs, all_pairs, check_spacing, length_unit, stencil_rule
  implicit none (type, external)
  private
  public :: iwk_length, write_fit, open_fit, enter_stored, get_places, refuse_damage

  ! The header: the stamp; M; NCP, or 0 for NCAR's edition; the number of triangles; the longest list; the numbers of
  ! points in the latest call; and four doubles: the location index's corner and scale, and the unit of length.
  integer, parameter :: stamp_at = 1, m_at = 2, ncp_at = 3, triangles_at = 4, longest_at = 5, doubles_at = 9
  integer, parameter, public :: counts_at = 6
  integer, parameter :: per_step = 3, unit = 4  ! among the doubles, after the location index's corner
  integer, parameter :: header = 16, family = 526000, versions = 100, format_version = 1

  type, extends(triangle_links), public :: stored_fit
    integer :: m, longest
    type(stencil_rule) :: rule
    type(packed_location_index) :: location_index
    integer, pointer, contiguous :: place(:, :) => null(), mesh(:, :) => null()
    integer, pointer, contiguous :: order(:) => null(), first(:) => null(), list(:) => null()
  contains
    procedure :: cross
  end type stored_fit

contains

  pure integer(i8) function iwk_length(m, ncp)
    integer, intent(in) :: m, ncp
    ! The places, the mesh with its marks, the location index, the numbers and the starts; then the lists.
    iwk_length = header + 4_i8*m + 7*(2_i8*m - 5) + location_index_length(m) + 2_i8*m + 1 + merge(ncp, 6, &
      ncp > 0)*int(m, i8)
  end function iwk_length

  subroutine lay_out(m, iwk, fit)
    integer, intent(in) :: m
    integer, intent(in), pointer, contiguous :: iwk(:)
    type(stored_fit), intent(inout) :: fit
    integer :: used

    used = header
    fit%m = m
    fit%place(1:4, 1:m) => iwk(used + 1:)
    used = used + 4*m
    fit%mesh(1:6, 1:2*m - 5) => iwk(used + 1:)
    used = used + size(fit%mesh)
    fit%peeled => iwk(used + 1:used + 2*m - 5)
    used = used + size(fit%peeled)
    fit%location_index%entry => iwk(used + 1:used + location_index_length(m))
    used = used + size(fit%location_index%entry)
    fit%order => iwk(used + 1:used + m)
    fit%first => iwk(used + m + 1:used + 2*m + 1)
    fit%list => iwk(used + 2*m + 2:)
  end subroutine lay_out

  !> The report names nodes by the caller's numbers.
  subroutine write_fit(nodes, ncp, splitter, iwk, report)
    type(sorted_nodes), intent(in), target :: nodes
    integer, intent(in) :: ncp        !! 0 for NCAR's edition
    real(dp), intent(in) :: splitter  !! the caller's precision, as in sf_off_line
    integer, intent(in), pointer, contiguous :: iwk(:)
    type(status_report), intent(inout) :: report
    type(akima_order) :: order
    type(stored_fit) :: fit
    integer, pointer, contiguous :: nearest(:, :)
    real(dp) :: doubles(4)
    integer :: m, n, k

    m = size(nodes%order)
    call lay_out(m, iwk, fit)
    if (checked) call assert(size(fit%list) == merge(ncp, 6, ncp > 0)*m, "write_fit: the lists fill the rest of IWK")
    order = akima_order(nodes, ncp > 0, splitter)
    call write_mesh(order, fit, doubles, report)
    if (failed(report)) return
    n = fit%triangles
    if (ncp == 0) then
      call list_adjacency(fit%mesh(:, :n), any_workers, fit%first, fit%list, report, fit%peeled)
      if (.not. failed(report)) fit%list(fit%first(m + 1):) = 0
    else
      nearest(1:ncp, 1:m) => fit%list
      call list_acm_neighbours(nodes, splitter, nearest, report)
      do k = 0, m
        fit%first(k + 1) = 1 + ncp*k
      end do
    end if
    if (.not. failed(report)) call check_spacing(nodes%x, fit%first, fit%list, doubles(unit), report)
    call renumber(report, nodes)
    if (failed(report)) return
    do k = 1, m
      fit%order(k) = nodes%order(k)
      fit%place(:2, k) = halves(nodes%x(k, 1))
      fit%place(3:, k) = halves(nodes%x(k, 2))
    end do
    k = maxval(fit%first(2:) - fit%first(:m))
    iwk(:doubles_at - 1) = [family*versions + format_version, m, ncp, n, k, 0, 0, 0]
    do k = 1, 4
      iwk(doubles_at + 2*k - 2:doubles_at + 2*k - 1) = halves(doubles(k))
    end do
  end subroutine write_fit

  !> Most sets have no cocircular nodes. The others are triangulated again, since their order comes from a mesh.
  subroutine write_mesh(order, fit, doubles, report)
    type(akima_order), intent(inout) :: order
    type(stored_fit), intent(inout) :: fit
    real(dp), intent(out) :: doubles(4)  !! of the header
    type(status_report), intent(inout) :: report
    logical :: tied

    associate (nodes => order%nodes, n => fit%triangles)
      call triangulate_nodes(nodes, fit%mesh, n, fit%location_index%entry, doubles(:2), doubles(per_step), report, &
                             tied=tied)
      if (failed(report)) return
      if (tied) then
        call begin_order(order, fit%mesh(:, :n))
        call rank_nodes(order, report)
        if (failed(report)) return
        call triangulate_nodes(nodes, fit%mesh, n, fit%location_index%entry, doubles(:2), doubles(per_step), report, &
                               order%rank)
      end if
      doubles(unit) = length_unit(nodes%x)
      if (.not. failed(report)) call refuse_slivers(nodes, fit%mesh(:, :n), report)
      if (.not. failed(report)) call peel_mesh(nodes%x, fit%mesh(:, :n), fit%peeled, report)
      if (failed(report) .or. order%acm) return
      call settle_near_ties(order, doubles(unit), fit%mesh(:, :n), fit%peeled(:n), report)
    end associate
  end subroutine write_mesh

  !> The two words of a double, the low half first.
  pure function halves(x)
    real(dp), intent(in) :: x
    integer :: halves(2)
    halves = int(shifta([shiftl(transfer(x, 0_i8), 32), transfer(x, 0_i8)], 32))
  end function halves

  pure integer(i8) function bits_of(low, high)
    integer, intent(in) :: low, high
    bits_of = ior(ibits(int(low, i8), 0, 32), shiftl(int(high, i8), 32))
  end function bits_of

  !> Check the header. What it leads to is checked as it is read.
  subroutine open_fit(m, ncp, iwk, fit, result)
    integer, intent(in) :: m, ncp
    integer, intent(in), pointer, contiguous :: iwk(:)
    type(stored_fit), intent(out) :: fit
    type(outcome), intent(out) :: result
    real(dp) :: doubles(4)
    integer :: k

    result%code = 0
    if (iwk(stamp_at)/versions == family .and. mod(iwk(stamp_at), versions) > format_version) then
      call refuse(result, invalid_workspace, "IWK is in format version {}, from a newer scatterfit-legacy; this "// &
                  "one reads up to version {}. Upgrade it.", mod(iwk(stamp_at), versions), format_version)
    else if (iwk(stamp_at) /= family*versions + format_version) then
      call refuse(result, invalid_workspace, &
                  "IWK holds no fit. A successful call with MD = 1 must come first, and IWK must be kept.")
    else if (iwk(m_at) /= m) then
      call refuse(result, invalid_workspace, "NDP = {}, but IWK holds a fit for NDP = {}. Call with MD = 1.", &
                  m, iwk(m_at))
    else if ((iwk(ncp_at) == 0) .neqv. (ncp == 0)) then
      call refuse(result, invalid_workspace, &
                  "IWK holds a fit by the other edition of these routines. Call with MD = 1.")
    else if (iwk(ncp_at) /= ncp) then
      call refuse(result, invalid_workspace, "NCP = {}, but IWK holds a fit for NCP = {}. Call with MD = 1.", &
                  ncp, iwk(ncp_at))
    end if
    if (result%code /= 0) return
    do k = 1, 4
      doubles(k) = transfer(bits_of(iwk(doubles_at + 2*k - 2), iwk(doubles_at + 2*k - 1)), 1.0_dp)
    end do
    call lay_out(m, iwk, fit)
    fit%triangles = iwk(triangles_at)
    fit%longest = iwk(longest_at)
    fit%location_index%corner = doubles(:2)
    fit%location_index%per_step = doubles(per_step)
    fit%rule = stencil_rule(merge(all_pairs, adjacent_pairs, ncp > 0), doubles(unit))
    if (fit%triangles < 1 .or. fit%triangles > size(fit%mesh, 2) .or. fit%longest < 2 .or. fit%longest > m .or. &
        .not. plausible(doubles, positive=doubles(per_step:))) call refuse_damage(result)
  end subroutine open_fit

  subroutine refuse_damage(result)
    type(outcome), intent(out) :: result
    call refuse(result, invalid_workspace, "IWK is damaged: it no longer holds a valid fit. Call with MD = 1.")
  end subroutine refuse_damage

  !> The coordinates of some nodes. False if IWK is damaged.
  logical function get_places(fit, n, node, point) result(sound)
    type(stored_fit), intent(in) :: fit
    integer, intent(in) :: n, node(n)
    real(dp), intent(out) :: point(2, n)
    integer(i8) :: x, y, largest
    integer :: i

    sound = .false.
    largest = 0
    do i = 1, n
      if (node(i) < 1 .or. node(i) > fit%m) return
      x = bits_of(fit%place(1, node(i)), fit%place(2, node(i)))
      y = bits_of(fit%place(3, node(i)), fit%place(4, node(i)))
      largest = max(largest, ibclr(x, sign_bit), ibclr(y, sign_bit))
      point(1, i) = transfer(x, 1.0_dp)
      point(2, i) = transfer(y, 1.0_dp)
    end do
    ! Magnitudes are compared as bits, because comparing a NaN would raise the invalid exception.
    sound = largest <= transfer(max_magnitude, 0_i8)
  end function get_places

  logical function enter_stored(fit, triangle, here) result(sound)
    type(stored_fit), intent(in) :: fit
    integer, value, intent(in) :: triangle
    type(location), intent(inout) :: here
    real(dp) :: corner(2, 3)

    sound = triangle >= 1 .and. triangle <= fit%triangles
    if (.not. sound) return
    here%node(:3) = fit%mesh(1:3, triangle)
    sound = get_places(fit, 3, here%node, corner)
    if (.not. sound) return
    here%simplex = triangle
    here%corner(:2, :3) = corner
  end function enter_stored

  integer function cross(self, side, here) result(crossed)
    class(stored_fit), intent(in) :: self
    integer, value, intent(in) :: side
    type(location), intent(inout) :: here
    integer :: next

    next = self%mesh(3 + side, here%simplex)
    crossed = outside
    if (next /= 0) crossed = merge(inside, damaged, enter_stored(self, next, here))
  end function cross

end module sf_akima_workspace
