!> Describe an adaptive spline behind a handle: its cells first, and then whatever a step needs.
module sf_adaptive_bindings
  use sf_adaptive_surface, only: adaptive_surface, index_balls, index_supports, kernel_degree, kernels, long_trend, &
                                 most_members, spline_model
  use sf_axis_frame, only: axis_frame
  use sf_codes, only: max_spline_dims
  use sf_held_methods, only: adaptive_of
  use sf_held_surface, only: expect, held, held_surface, hold
  use sf_kinds, only: dp, i8, quad
  use sf_monomials, only: term_count
  implicit none (type, external)
  private
  public :: core_hold_cells, core_hold_metric, core_hold_model, core_hold_supports, core_hold_cell_splines, &
            core_hold_roughness, core_hold_trend, core_hold_frame, core_hold_reach, core_hold_coarser

contains

  !> `x` is the nodes in the spline's frame, and `whole` their bounding box.
  subroutine core_hold_cells(handle, x, whole, on_sphere, box, margin, member, members, spaced, scale, &
                             m, d, cells, width)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: m, d, cells, width
    real(dp), intent(in), target :: x(m, d), box(d, 2, cells), scale(cells)
    real(dp), intent(in) :: whole(d, 2), margin
    logical, intent(in) :: on_sphere
    integer, intent(in), target :: member(width, cells), members(cells), spaced(cells)
    type(held_surface), pointer :: surface
    type(adaptive_surface) :: adaptive

    surface => held(handle)
    call expect(surface, [d == surface%job%dims .or. (on_sphere .and. d == 3), d <= max_spline_dims, &
                          width <= most_members, mod(width, quad) == 0, &
                          all(spaced >= 1 .and. spaced <= members .and. members <= width)])
    ! A member outside 1 to m sets a sign bit. Combining the bits takes a third of the time of comparisons.
    call expect(surface, [iany(ior(member - 1, m - member)) >= 0])
    if (.not. surface%consistent) return
    associate (set => adaptive%cells)
      set%x => x
      set%whole(:d, :) = whole
      set%on_sphere = on_sphere
      set%box => box
      set%margin = margin
      set%member => member
      set%members => members
      set%spaced => spaced
      set%scale => scale
    end associate
    call hold(surface, adaptive)
  end subroutine core_hold_cells

  subroutine core_hold_metric(handle, metric, d, cells)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: d, cells
    real(dp), intent(in), target :: metric(d, d, cells)
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    call expect(held(handle), [shape(adaptive%cells%box) == [d, 2, cells]])
    adaptive%cells%metric => metric
  end subroutine core_hold_metric

  !> `noise` is empty if all nodes weigh alike.
  subroutine core_hold_model(handle, kernel, smoothing, typical_scale, noise, m)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, m
    real(dp), intent(in) :: smoothing, typical_scale
    real(dp), intent(in), target :: noise(m)
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    call expect(held(handle), [kernel >= 1, kernel <= kernels, m == 0 .or. m == size(adaptive%cells%x, 1)])
    adaptive%model = spline_model(kernel, smoothing, typical_scale)
    if (m > 0) adaptive%model%noise => noise
  end subroutine core_hold_model

  !> `bounds` is room for a tree of boxes, which this fills. An evaluation needs it.
  subroutine core_hold_supports(handle, bounds, d, boxes)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: d, boxes
    real(dp), intent(inout), target :: bounds(d, 2, boxes)
    type(adaptive_surface), pointer :: adaptive

    if (adaptive_of(handle, adaptive)) call index_supports(adaptive%cells, bounds, adaptive%supports)
  end subroutine core_hold_supports

  subroutine core_hold_cell_splines(handle, kernel, weights, polynomial, fields, cells, width, terms)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: fields, cells, width, terms
    integer, intent(in), target :: kernel(fields, cells)
    real(dp), intent(in), target :: weights(width, fields, cells), polynomial(terms, fields, cells)
    type(held_surface), pointer :: surface
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    surface => held(handle)
    call expect(surface, [fields == surface%job%fields, shape(adaptive%cells%member) == [width, cells], &
                          minval(kernel) >= 1, maxval(kernel) <= kernels])
    if (.not. surface%consistent) return
    call expect(surface, [terms > term_count(size(adaptive%cells%x, 2), kernel_degree(maxval(kernel)))])
    adaptive%kernel => kernel
    adaptive%weights => weights
    adaptive%polynomial => polynomial
  end subroutine core_hold_cell_splines

  !> In place of the splines, to evaluate their standard errors.
  subroutine core_hold_roughness(handle, roughness, fields, cells)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: fields, cells
    real(dp), intent(in), target :: roughness(fields, cells)
    type(held_surface), pointer :: surface
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    surface => held(handle)
    call expect(surface, [fields == surface%job%fields, cells == size(adaptive%cells%scale)])
    adaptive%roughness => roughness
  end subroutine core_hold_roughness

  subroutine core_hold_trend(handle)
    integer(i8), intent(in) :: handle
    type(adaptive_surface), pointer :: adaptive

    if (adaptive_of(handle, adaptive)) adaptive%trend = long_trend
  end subroutine core_hold_trend

  subroutine core_hold_frame(handle, origin, knot, knots_before, matrix, d, knots, framed)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: d, knots, framed
    real(dp), intent(in), target :: origin(d), knot(3, knots), matrix(framed, framed)
    integer, intent(in), target :: knots_before(d + 1)
    type(held_surface), pointer :: surface
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    surface => held(handle)
    call expect(surface, [d == surface%job%dims, framed == size(adaptive%cells%x, 2)])
    adaptive%frame = axis_frame(adaptive%cells%on_sphere, matrix, origin, knot, knots_before)
  end subroutine core_hold_frame

  !> `x` is the nodes as `reach` measures them, in spatial order. `bounds` is as for the supports.
  subroutine core_hold_reach(handle, x, reach, bounds, m, d, boxes)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: m, d, boxes
    real(dp), intent(in), target :: x(m, d)
    real(dp), intent(in) :: reach
    real(dp), intent(inout), target :: bounds(d, 2, boxes)
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    adaptive%reach%centre => x
    adaptive%reach%width = reach
    call index_balls(adaptive%reach, bounds)
  end subroutine core_hold_reach

  !> The surface behind the handle `coarser` takes over beyond `radius` from each of its nodes, across `width`.
  subroutine core_hold_coarser(handle, coarser, radius, width, bounds, m, d, boxes)
    integer(i8), intent(in) :: handle, coarser
    integer, intent(in) :: m, d, boxes
    real(dp), intent(in), target :: radius(m)
    real(dp), intent(in) :: width
    real(dp), intent(inout), target :: bounds(d, 2, boxes)
    type(held_surface), pointer :: surface
    type(adaptive_surface), pointer :: adaptive

    if (.not. adaptive_of(handle, adaptive)) return
    surface => held(handle)
    call expect(surface, [adaptive_of(coarser, adaptive%coarser)])
    if (surface%consistent) call expect(surface, [shape(adaptive%coarser%cells%x) == [m, size(adaptive%cells%x, 2)]])
    if (.not. surface%consistent) return
    adaptive%cover%centre => adaptive%coarser%cells%x
    adaptive%cover%radius => radius
    adaptive%cover%width = width
    call index_balls(adaptive%cover, bounds)
  end subroutine core_hold_coarser

end module sf_adaptive_bindings
