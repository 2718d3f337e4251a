"""The adaptive spline: a partition-of-unity interpolant of polyharmonic radial basis functions.

    s(x) = Σⱼ wⱼ(u) sⱼ(u) / Σⱼ wⱼ(u),    sⱼ(u) = Σᵢ cᵢ φ(|u − uᵢ|) + p(u),    u = T(x).

T is the frame: a monotone warp of each axis and then a matrix (`frame.py`). Patch j is a box from recursive bisection
of the nodes uᵢ (`patches.py`), and its weight wⱼ a product of cubic smoothsteps. sⱼ is a polyharmonic spline through
the patch's nodes: φ(r) = r^power, or r² log r for power 2, and p is a polynomial of degree 0, 1 or 2. Its coefficients
solve (Φ + λI) c + P a = f with Pᵀc = 0, where the ridge term λ comes from `smoothing`. In wide gaps s is blended into
the same kind of spline through the means of blocks of nodes (`levels.py`).

Cross-validation chooses T (`frame_search.py`), and then the power and the smoothing (`kernel_choice.py`).
`method.py` takes these steps in order. The sums themselves are in fortran/methods/adaptive/.
"""
