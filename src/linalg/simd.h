// Include before Highway. Kernels are compiled for AVX-512, AVX2, NEON and plain scalars, and the
// best one for the machine is chosen at run time. The other targets would only add build time, or
// have vectors that cannot be members of a struct.
#pragma once

#include <hwy/detect_compiler_arch.h>

#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// For the short loops over a block's components. Unrolled early, their arrays stay in registers;
// left to the optimiser, they are copied through the stack and the kernels run at half speed.
#define LINF_UNROLL HWY_UNROLL(32)
