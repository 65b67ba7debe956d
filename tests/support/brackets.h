#pragma once

#include <gtest/gtest.h>

#include "linf/summary.h"

namespace linf::test {

inline void expect_closed(const Summary& summary, double tolerance = 1e-3) {
  EXPECT_EQ(to_string(summary.status), "optimal") << summary.message;
  EXPECT_LE(summary.lower_bound, summary.max_error);
  EXPECT_LE(summary.max_error - summary.lower_bound, tolerance);
}

/// The bracket is closed around an optimum that is known to within `rounding`.
inline void expect_optimum(const Summary& summary, double optimum, double tolerance = 1e-3,
                           double rounding = 1e-9) {
  expect_closed(summary, tolerance);
  EXPECT_LE(summary.lower_bound, optimum + rounding);
  EXPECT_GE(summary.max_error, optimum - rounding);
}

}  // namespace linf::test
