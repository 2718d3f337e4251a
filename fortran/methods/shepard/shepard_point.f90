!> The surface of sf_shepard_surface and its gradient at one point, in any dimension, without the heap.
!> It gives the bits that sf_shepard_kernel gives for the same point among others. With that kernel in its place,
!> a one-point call of E01TLF takes 1.5 to 2 times as long.
module sf_shepard_point
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  use sf_near_nodes, only: near_nodes, start_chunks
  use sf_node_runs, only: node_runs
  use sf_shepard_candidates, only: gain_of, limit_of
  use sf_shepard_careful, only: blend_carefully
  use sf_shepard_sums, only: choose_form, evaluate_node, polynomial_form
  use sf_shepard_surface, only: contact, dominant, next_chunk, point_result, shepard_surface, too_near, very_near
  use sf_shepard_weights, only: weigh
  implicit none (type, external)
  private
  public :: shepard_at_point

contains

  !> `runs` must list every node that may reach the finite `point`. The surface has one field.
  subroutine shepard_at_point(surface, point, runs, result)
    class(shepard_surface), intent(in) :: surface
    real(dp), intent(in), contiguous :: point(:)
    type(node_runs), intent(in) :: runs
    type(point_result), intent(out) :: result
    type(near_nodes) :: near
    type(polynomial_form) :: form
    real(dp), dimension(max_dims) :: u, by, drift
    real(dp) :: total, heaviest, weight, pull, per_unit, q
    logical :: is_near
    integer :: i

    associate (d => surface%nodal%dims, length => surface%length, slope => result%slope(:surface%nodal%dims))
      call choose_form(surface%nodal, form)
      total = 0
      heaviest = 0
      is_near = .false.
      result%value = 0
      drift(:d) = 0
      slope = 0
      call start_chunks(near)
      do while (next_chunk(surface, 1, point, runs, near))
        do i = 1, near%count
          associate (radius => near%radius(i))
            is_near = is_near .or. near%square(i) < limit_of(very_near, length, radius)
            if (near%square(i) < max(limit_of(too_near, length, radius), contact**2)) then
              call blend_carefully(surface, 1, point, runs, .false., result)
              return
            end if
            call weigh(surface%nodal%degree == 3, sqrt(near%square(i)), 1/radius, gain_of(length, radius), &
                       merge(radius, 1.0_dp, surface%in_radii), weight, pull)
            per_unit = merge(1/radius, 1.0_dp, surface%in_radii)
          end associate
          u(:d) = near%offset(i, :d)*per_unit
          call evaluate_node(surface%nodal, form, 1, near, i, u, q, by)
          q = near%value(i) + q
          total = total + weight
          heaviest = max(heaviest, weight)
          result%value = result%value + weight*q
          drift(:d) = drift(:d) + pull*u(:d)
          slope = slope + ((weight*(length*per_unit))*by(:d) - (pull*u(:d))*q)
        end do
      end do
      if (is_near .and. heaviest > dominant*total) then
        call blend_carefully(surface, 1, point, runs, .false., result)
        return
      end if
      result%damaged = near%damaged
      result%defined = total > 0
      if (.not. result%defined) return
      result%value = result%value*(1/total)
      slope = ((slope + result%value*drift(:d))*(1/total))*(1/length)
    end associate
  end subroutine shepard_at_point

end module sf_shepard_point
