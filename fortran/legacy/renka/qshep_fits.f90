!> The contracts of QSHEP2, QSHEP3 and CSHEP2 (Algorithms 660, 661 and 790), in either precision.
!> A(:, k) holds node k's coefficients in the caller's units, those of the highest degree first.
module sf_qshep_fits
  use sf_calls, only: any_workers, sort_nodes, sorted_nodes
  use sf_cell_index, only: max_nodes, write_index
  use sf_codes, only: coincident_nodes, crowded_nodes, flat_neighbourhood, out_of_memory, overflowed_fit, success
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, first_unusable, i8, sp
  use sf_monomials, only: term_count
  use sf_nodal_functions, only: acm_limit, nodal_rule, renka_rule, sheppack_rule
  use sf_outcome, only: bad_argument, no_memory
  use sf_shepard_layouts, only: column_of, degree_of, dims_of, terms_in
  use sf_shepard_surface, only: index_spheres
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: form_team
  use sf_tree_shape, only: leaf_count
  use sf_views, only: column, load, real_view, store
  implicit none (type, external)
  private
  public :: qshep_fit, code_of_fit, fit_sorted_nodes

  !> Whose rule the nodal fits follow. SHEPPACK's copy of an entry point has the second in place of the first.
  integer, parameter, public :: acm_edition = 1, sheppack_edition = 2
  integer, parameter :: coincident = 2, flat = 3

  !> What a fit returns besides its arrays. The rest stays as it was if the arguments are refused.
  type, public :: fit_summary
    integer :: code
    logical :: measured = .false.  !! `least` and `cell_size` are set
    real(dp) :: least(3), cell_size(3), rmax = -1
  end type fit_summary

contains

  !> `arrays` are the coordinates and then the values. The layout is one of ACM's in sf_shepard_layouts.
  subroutine qshep_fit(layout, edition, n, arrays, nq, nw, nr, lnext, radii, a, summary)
    integer, intent(in) :: layout, edition, n, nq, nw, nr
    type(real_view), intent(in) :: arrays(:), radii, a
    integer, intent(inout) :: lnext(:)
    type(fit_summary), intent(out) :: summary
    type(sorted_nodes), target :: nodes
    type(nodal_rule) :: rule
    type(status_report) :: report

    summary%code = bad_argument
    if (n > max_nodes .or. nq < terms_in(layout) .or. nw < 1 .or. nr < 1) return
    if (n < 1 .or. max(nq, nw) > min(acm_limit, n - 1)) return
    call read_nodes(n, arrays, nr, nodes, summary, report)
    if (.not. summary%measured .and. .not. failed(report)) return
    if (edition == sheppack_edition) then
      rule = sheppack_rule(dims_of(layout), degree_of(layout), n, nq, nw)
    else
      rule = renka_rule(dims_of(layout), degree_of(layout), n, nq, nw, any_dimension=.false.)
    end if
    if (.not. failed(report)) call fit_nodes(layout, rule, nodes, lnext, radii, a, summary, report)
    summary%code = code_of_fit(report)
  end subroutine qshep_fit

  !> IER, once the arguments have been accepted.
  pure integer function code_of_fit(report) result(code)
    type(status_report), intent(in) :: report

    select case (report%code)
    case (success)
      code = 0
    case (coincident_nodes, crowded_nodes)
      code = coincident
    case (flat_neighbourhood)
      code = flat
    case (out_of_memory)
      code = no_memory%code
    case default
      code = bad_argument
    end select
  end function code_of_fit

  subroutine read_nodes(n, arrays, nr, nodes, summary, report)
    integer, intent(in) :: n, nr
    type(real_view), intent(in) :: arrays(:)
    type(sorted_nodes), intent(out) :: nodes
    type(fit_summary), intent(inout) :: summary
    type(status_report), intent(inout) :: report
    real(dp), allocatable, target :: copies(:, :)
    type(column) :: axes(4)
    integer :: dims, k, stat

    dims = size(arrays) - 1
    allocate (copies(merge(n, 0, associated(arrays(1)%single)), dims + 1), stat=stat)
    if (allocation_failed(stat, report)) return
    do k = 1, dims + 1
      axes(k)%at => arrays(k)%double
      if (size(copies) > 0) then
        if (.not. all(is_finite_single(arrays(k)%single))) return
        call load(arrays(k), 0_i8, n, copies(:, k))
        axes(k)%at => copies(:, k)
      end if
      if (first_unusable(axes(k)%at) /= 0) return
    end do
    do k = 1, dims
      summary%least(k) = minval(axes(k)%at)
      summary%cell_size(k) = (maxval(axes(k)%at) - summary%least(k))/nr
    end do
    summary%measured = .true.
    call sort_nodes(axes(:dims), axes(dims + 1)%at, nodes, report)
    if (.not. failed(report) .and. any(summary%cell_size(:dims) <= 0)) call record(report, flat_neighbourhood)
  end subroutine read_nodes

  !> It reads the bits, because converting a signalling NaN would raise an exception.
  elemental logical function is_finite_single(x)
    real(sp), intent(in) :: x
    is_finite_single = transfer(abs(x), 0) <= transfer(huge(x), 0)
  end function is_finite_single

  !> Each node's coefficients and radius, in spatial order, and room for the box tree of their spheres.
  subroutine fit_sorted_nodes(rule, nodes, coefficients, radius, bounds, report)
    type(nodal_rule), intent(in) :: rule
    type(sorted_nodes), intent(in), target :: nodes
    real(dp), allocatable, intent(out) :: coefficients(:, :, :), radius(:), bounds(:, :, :)
    type(status_report), intent(inout) :: report
    type(dispatch_table) :: fastest
    integer :: min_neighbours, stat

    associate (n => size(nodes%x, 1), dims => size(nodes%x, 2))
      allocate (coefficients(term_count(dims, rule%degree), 1, n), radius(n), bounds(dims, 2, 2*leaf_count(n) - 1), &
                stat=stat)
    end associate
    if (allocation_failed(stat, report)) return
    fastest = fastest_procedures()
    call fastest%fit_nodal_functions(rule, nodes%x, nodes%values, any_workers, coefficients, radius, min_neighbours, &
                                     report)
  end subroutine fit_sorted_nodes

  subroutine fit_nodes(layout, rule, nodes, lnext, radii, a, summary, report)
    integer, intent(in) :: layout
    type(nodal_rule), intent(in) :: rule
    type(sorted_nodes), intent(in), target :: nodes
    integer, intent(inout) :: lnext(:)
    type(real_view), intent(in) :: radii, a
    type(fit_summary), intent(inout) :: summary
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: coefficients(:, :, :), radius(:), bounds(:, :, :)
    real(dp) :: rmax
    integer :: team, k

    call fit_sorted_nodes(rule, nodes, coefficients, radius, bounds, report)
    if (failed(report)) return
    if (.not. form_team(any_workers, size(radius), team, report)) return
    !$omp parallel do num_threads(team)
    do k = 1, size(radius)
      if (.not. stored(layout, coefficients(:, 1, k), radius(k), nodes%order(k), radii, a)) then
        call record(report, overflowed_fit, k)
      end if
    end do
    if (failed(report)) return
    rmax = maxval(radius)
    if (associated(a%single)) rmax = real(rmax, sp)
    call index_spheres(nodes%x, radius, bounds)
    call write_index(nodes%order, bounds, summary%least(:dims_of(layout)), rmax, lnext)
    summary%rmax = rmax
  end subroutine fit_nodes

  !> False if the caller's precision cannot hold them. Coefficients may underflow, as they do in the originals.
  !> `radius` becomes what an evaluation will read.
  logical function stored(layout, coefficients, radius, node, radii, a)
    integer, intent(in) :: layout, node
    real(dp), intent(in) :: coefficients(:)
    real(dp), intent(inout) :: radius
    type(real_view), intent(in) :: radii, a
    real(dp) :: c(9), row(9), kept, largest, least, per_radius
    integer :: terms, first, n

    largest = merge(real(huge(1.0_sp), dp), huge(c), associated(a%single))
    least = merge(real(tiny(1.0_sp), dp), tiny(c), associated(a%single))
    kept = merge(radius**2, radius, degree_of(layout) == 2)
    stored = kept >= least .and. kept <= largest
    terms = size(coefficients)
    c(:terms) = coefficients
    per_radius = 1/radius
    first = 1
    ! A term of degree n is divided by the radius n times, and may overflow at any of them.
    do n = 1, degree_of(layout)
      stored = stored .and. maxval(abs(c(first:terms))) < largest*min(1.0_dp, radius)
      if (.not. stored) return
      c(first:terms) = c(first:terms)*per_radius
      first = term_count(dims_of(layout), n) + 1
    end do
    row(column_of(:terms, layout)) = c(:terms)
    call store(a, (node - 1_i8)*terms, terms, row)
    call store(radii, node - 1_i8, 1, [kept])
    if (associated(a%single)) kept = real(kept, sp)
    if (degree_of(layout) == 2) radius = sqrt(kept)
  end function stored

end module sf_qshep_fits
