// The real scenes, found through LINF_DATA_DIR.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <string>

#include "linf/options.h"

namespace linf::test {

/// Empty if LINF_DATA_DIR is not set.
std::filesystem::path data_dir();

/// A bracket on a scene's known-rotation optimum, found with a general solver.
struct ReferenceOptimum {
  double lower = 0;
  double upper = 0;
};

ReferenceOptimum reference_optimum(const std::string& scene, Norm norm);

}  // namespace linf::test

#define LINF_REQUIRE_DATA() \
  if (::linf::test::data_dir().empty()) GTEST_SKIP() << "LINF_DATA_DIR is not set"
