!> The costly steps of the triangulation, and of the methods over it, from the build that suits this processor.
module sf_triangle_steps
  use sf_akima_neighbours, only: list_akima_neighbours
  use sf_akima_neighbours_avx2, only: list_akima_neighbours_avx2 => list_akima_neighbours
  use sf_element_blend, only: evaluate_elements
  use sf_element_blend_avx2, only: evaluate_elements_avx2 => evaluate_elements
  use sf_processor, only: baseline, best_build
  use sf_triangle_blend, only: evaluate_triangles, blend_one_tile
  use sf_triangle_blend_avx2, only: evaluate_triangles_avx2 => evaluate_triangles, blend_one_tile_avx2 => blend_one_tile
  use sf_triangulation, only: triangulate
  use sf_triangulation_avx2, only: triangulate_avx2 => triangulate
  implicit none (type, external)
  private
  public :: fastest_triangle_steps

  type, public :: triangle_steps
    procedure(triangulate), pointer, nopass :: triangulate
    procedure(list_akima_neighbours), pointer, nopass :: list_akima_neighbours
    procedure(evaluate_elements), pointer, nopass :: evaluate_elements
    procedure(evaluate_triangles), pointer, nopass :: evaluate_triangles
    procedure(blend_one_tile), pointer, nopass :: blend_one_tile
  end type triangle_steps

contains

  type(triangle_steps) function fastest_triangle_steps() result(steps)
    if (best_build() == baseline) then
      steps%triangulate => triangulate
      steps%list_akima_neighbours => list_akima_neighbours
      steps%evaluate_elements => evaluate_elements
      steps%evaluate_triangles => evaluate_triangles
      steps%blend_one_tile => blend_one_tile
    else
      steps%triangulate => triangulate_avx2
      steps%list_akima_neighbours => list_akima_neighbours_avx2
      steps%evaluate_elements => evaluate_elements_avx2
      steps%evaluate_triangles => evaluate_triangles_avx2
      steps%blend_one_tile => blend_one_tile_avx2
    end if
  end function fastest_triangle_steps

end module sf_triangle_steps
