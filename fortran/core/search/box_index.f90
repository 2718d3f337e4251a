!> What an evaluation asks of an index over boxed items. The classes answer from sf_box_tree;
!> a legacy routine answers from whatever fits in its workspace.
module sf_box_index
  use sf_kinds, only: dp
  implicit none (type, external)
  private

  !> The cursor before the first call, after the last, and once a divisible box has proved too large.
  integer, parameter, public :: walk_start = 1, walk_end = 0, too_coarse = -1

  type, abstract, public :: box_index
  contains
    procedure(list_touching), deferred :: list_touching
  end type box_index

  abstract interface
    !> Append, in increasing order, the items that may meet a box, until `item` has no room for
    !> another leaf. A `divisible` box that is larger than a leaf's ends the walk as `too_coarse`.
    pure subroutine list_touching(self, low, high, divisible, cursor, count, item)
      import :: box_index, dp
      implicit none (type, external)
      class(box_index), intent(in) :: self
      real(dp), intent(in), contiguous :: low(:), high(:)
      logical, intent(in) :: divisible
      integer, intent(inout) :: cursor, count
      integer, intent(inout), contiguous :: item(:)
    end subroutine list_touching
  end interface

end module sf_box_index
