!> The costly steps of the spatial order, from the build that suits this processor.
module sf_search_steps
  use sf_node_order, only: order_nodes
  use sf_node_order_avx2, only: order_nodes_avx2 => order_nodes
  use sf_processor, only: baseline, best_build
  implicit none (type, external)
  private
  public :: fastest_search_steps

  type, public :: search_steps
    procedure(order_nodes), pointer, nopass :: order_nodes
  end type search_steps

contains

  type(search_steps) function fastest_search_steps() result(steps)
    if (best_build() == baseline) then
      steps%order_nodes => order_nodes
    else
      steps%order_nodes => order_nodes_avx2
    end if
  end function fastest_search_steps

end module sf_search_steps
