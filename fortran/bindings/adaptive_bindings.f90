! The adaptive spline.

subroutine core_cell_rule(dims, margin, members)
  use sf_adaptive_surface, only: cell_rule, rule_for
  use sf_kinds, only: dp
  implicit none (type, external)
  integer, intent(in) :: dims
  real(dp), intent(out) :: margin
  integer, intent(out) :: members
  type(cell_rule) :: rule

  rule = rule_for(dims)
  margin = rule%margin
  members = rule%members
end subroutine core_cell_rule

!> Kernels count from 1; after the last the power is 0.
subroutine core_kernel(kernel, power, degree)
  use sf_adaptive_surface, only: kernel_degree, kernel_power, kernels
  use sf_kinds, only: dp
  implicit none (type, external)
  integer, intent(in) :: kernel
  real(dp), intent(out) :: power
  integer, intent(out) :: degree

  power = merge(kernel_power(min(kernel, kernels)), 0.0_dp, kernel <= kernels)
  degree = kernel_degree(min(kernel, kernels))
end subroutine core_kernel

subroutine core_divide_space(sorted, box, cells, code, culprits, m, d, room)
  use sf_adaptive_cells, only: divide_space
  use sf_kinds, only: dp
  use sf_reports, only: give_status, watched_report
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, d, room
  real(dp), intent(in) :: sorted(m, d)
  real(dp), intent(inout) :: box(d, 2, room)
  integer, intent(out) :: cells, code, culprits(2)
  type(status_report) :: report

  report = watched_report()
  call divide_space(sorted, box, cells, report)
  call give_status(report, code, culprits)
end subroutine core_divide_space

subroutine core_hold_cells(handle, box, margin, member, members, spaced, scale, d, cells, width)
  use sf_adaptive_surface, only: most_members
  use sf_codes, only: max_spline_dims
  use sf_held_adaptive, only: held_adaptive
  use sf_held_surface, only: expect, held, held_surface, hold
  use sf_kinds, only: dp, i8, quad
  implicit none (type, external)
  integer(i8), intent(in) :: handle
  integer, intent(in) :: d, cells, width
  real(dp), intent(in), target :: box(d, 2, cells), scale(cells)
  real(dp), intent(in) :: margin
  integer, intent(in), target :: member(width, cells), members(cells), spaced(cells)
  type(held_surface), pointer :: surface
  type(held_adaptive) :: method

  surface => held(handle)
  call expect(surface, [d == surface%job%dims, d <= max_spline_dims, width <= most_members, mod(width, quad) == 0, &
                        minval(members) >= 1, maxval(members) <= width, minval(member) >= 1, &
                        maxval(member) <= size(surface%sorted, 1), all(spaced >= 1 .and. spaced <= members)])
  if (.not. surface%consistent) return
  associate (set => method%surface%cells)
    set%x => surface%sorted
    set%box => box
    set%margin = margin
    ! The first cell has the lowest corner, and the last the highest.
    set%whole(:d, 1) = box(:, 1, 1)
    set%whole(:d, 2) = box(:, 2, cells)
    set%member => member
    set%members => members
    set%spaced => spaced
    set%scale => scale
  end associate
  call hold(surface, method)
end subroutine core_hold_cells

!> Write the members and scales that the handle's cells point at.
subroutine core_choose_members(handle, workers, owned, code, culprits, cells)
  use sf_adaptive_steps, only: adaptive_steps, fastest_adaptive_steps
  use sf_adaptive_surface, only: adaptive_surface
  use sf_codes, only: damaged_fit
  use sf_held_adaptive, only: adaptive_of
  use sf_kinds, only: i8
  use sf_reports, only: give_status, watched_report
  use sf_status, only: record, status_report
  implicit none (type, external)
  !f2py threadsafe
  integer(i8), intent(in) :: handle
  integer, intent(in) :: workers, cells
  integer, intent(inout) :: owned(cells)
  integer, intent(out) :: code, culprits(2)
  type(adaptive_surface), pointer :: adaptive
  type(adaptive_steps) :: steps
  type(status_report) :: report

  report = watched_report()
  steps = fastest_adaptive_steps()
  adaptive => adaptive_of(handle)
  if (associated(adaptive)) then
    call steps%choose_members(adaptive%cells, workers, owned, report)
  else
    call record(report, damaged_fit)
  end if
  call give_status(report, code, culprits)
end subroutine core_choose_members

!> `supports` is room for a tree of boxes, which this fills.
subroutine core_hold_cell_splines(handle, kernel, weights, polynomial, supports, fields, cells, width, terms, d, boxes)
  use sf_adaptive_surface, only: adaptive_surface, index_supports, kernel_degree, kernels
  use sf_held_adaptive, only: adaptive_of
  use sf_held_surface, only: expect, held, held_surface
  use sf_kinds, only: dp, i8
  use sf_monomials, only: term_count
  implicit none (type, external)
  integer(i8), intent(in) :: handle
  integer, intent(in) :: fields, cells, width, terms, d, boxes
  integer, intent(in), target :: kernel(fields, cells)
  real(dp), intent(in), target :: weights(width, fields, cells), polynomial(terms, fields, cells)
  real(dp), intent(inout), target :: supports(d, 2, boxes)
  type(held_surface), pointer :: surface
  type(adaptive_surface), pointer :: adaptive

  surface => held(handle)
  adaptive => adaptive_of(handle)
  if (.not. associated(adaptive)) return
  call expect(surface, [fields == surface%job%fields, shape(adaptive%cells%member) == [width, cells], &
                        minval(kernel) >= 1, maxval(kernel) <= kernels, &
                        terms > term_count(d, kernel_degree(max(1, min(kernels, maxval(kernel)))))])
  if (.not. surface%consistent) return
  adaptive%kernel => kernel
  adaptive%weights => weights
  adaptive%polynomial => polynomial
  call index_supports(adaptive%cells, supports, adaptive%supports)
end subroutine core_hold_cell_splines

subroutine core_hold_trend(handle)
  use sf_adaptive_surface, only: adaptive_surface, long_trend
  use sf_held_adaptive, only: adaptive_of
  use sf_kinds, only: i8
  implicit none (type, external)
  integer(i8), intent(in) :: handle
  type(adaptive_surface), pointer :: adaptive

  adaptive => adaptive_of(handle)
  if (associated(adaptive)) adaptive%trend = long_trend
end subroutine core_hold_trend

!> `bounds` is room for a tree of boxes over the nodes, which this fills.
subroutine core_hold_reach(handle, reach, bounds, d, boxes)
  use sf_adaptive_surface, only: adaptive_surface, index_nodes
  use sf_held_adaptive, only: adaptive_of
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  integer(i8), intent(in) :: handle
  integer, intent(in) :: d, boxes
  real(dp), intent(in) :: reach
  real(dp), intent(inout), target :: bounds(d, 2, boxes)
  type(adaptive_surface), pointer :: adaptive

  adaptive => adaptive_of(handle)
  if (.not. associated(adaptive)) return
  adaptive%reach = reach
  call index_nodes(adaptive%cells%x, bounds, adaptive%nodes)
end subroutine core_hold_reach

!> Write the splines that the handle points at.
subroutine core_fit_cells(handle, values, span, kernel, smoothing, typical_scale, workers, code, culprits, m, fields)
  use sf_adaptive_steps, only: adaptive_steps, fastest_adaptive_steps
  use sf_adaptive_surface, only: adaptive_surface, spline_request
  use sf_codes, only: damaged_fit
  use sf_held_adaptive, only: adaptive_of
  use sf_kinds, only: dp, i8
  use sf_reports, only: give_status, watched_report
  use sf_status, only: record, status_report
  implicit none (type, external)
  !f2py threadsafe
  integer(i8), intent(in) :: handle
  integer, intent(in) :: kernel, workers, m, fields
  real(dp), intent(in), target :: values(m, fields), span(2, fields)
  real(dp), intent(in) :: smoothing, typical_scale
  integer, intent(out) :: code, culprits(2)
  type(adaptive_surface), pointer :: adaptive
  type(adaptive_steps) :: steps
  type(status_report) :: report

  report = watched_report()
  steps = fastest_adaptive_steps()
  adaptive => adaptive_of(handle)
  if (associated(adaptive)) then
    call steps%fit_cells(adaptive, spline_request(kernel, smoothing, typical_scale, values, span), workers, report)
  else
    call record(report, damaged_fit)
  end if
  call give_status(report, code, culprits)
end subroutine core_fit_cells

subroutine core_cross_validate(handle, values, span, kernel, smoothing, typical_scale, tried, workers, squares, &
                               predicted, code, culprits, m, fields, trials)
  use sf_adaptive_steps, only: adaptive_steps, fastest_adaptive_steps
  use sf_adaptive_surface, only: adaptive_surface, spline_request
  use sf_codes, only: damaged_fit
  use sf_held_adaptive, only: adaptive_of
  use sf_kinds, only: dp, i8
  use sf_reports, only: give_status, watched_report
  use sf_status, only: record, status_report
  implicit none (type, external)
  !f2py threadsafe
  integer(i8), intent(in) :: handle
  integer, intent(in) :: kernel, workers, m, fields, trials, tried(trials)
  real(dp), intent(in), target :: values(m, fields), span(2, fields)
  real(dp), intent(in) :: smoothing, typical_scale
  real(dp), intent(inout) :: squares(fields, trials)
  integer, intent(inout) :: predicted(trials)
  integer, intent(out) :: code, culprits(2)
  type(adaptive_surface), pointer :: adaptive
  type(adaptive_steps) :: steps
  type(status_report) :: report

  report = watched_report()
  steps = fastest_adaptive_steps()
  adaptive => adaptive_of(handle)
  if (associated(adaptive)) then
    call steps%cross_validate(adaptive%cells, spline_request(kernel, smoothing, typical_scale, values, span), &
                                tried, workers, squares, predicted, report)
  else
    call record(report, damaged_fit)
  end if
  call give_status(report, code, culprits)
end subroutine core_cross_validate
