#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>

#include "linf/error.h"
#include "linf/report.h"

namespace linf {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

TEST(Bounds, RoundOutwards) {
  EXPECT_EQ(format_lower_bound(2.14159999), "2.141599");
  EXPECT_EQ(format_upper_bound(2.14159901), "2.1416");
  EXPECT_EQ(format_lower_bound(std::nextafter(1.0, 0.0)), "0.9999999");
  EXPECT_EQ(format_upper_bound(std::nextafter(1.0, 0.0)), "1");
  EXPECT_EQ(format_lower_bound(-1.23456712), "-1.234568");
  // The double nearest 0.3 is below it.
  EXPECT_EQ(format_lower_bound(0.3), "0.2999999");
}

TEST(Bounds, LeaveExactValuesAlone) {
  for (const auto format : {format_lower_bound, format_upper_bound}) {
    EXPECT_EQ(format(0), "0");
    EXPECT_EQ(format(1.5), "1.5");
    EXPECT_EQ(format(kInfinity), "inf");
  }
}

TEST(Bounds, EncloseTheValueTightlyAtAnyScale) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> exponent(-300, 300);
  for (int i = 0; i < 2000; ++i) {
    const double value = std::pow(10, exponent(random));
    const double lower = std::stod(format_lower_bound(value));
    const double upper = std::stod(format_upper_bound(value));
    ASSERT_LE(lower, value);
    ASSERT_GE(upper, value);
    ASSERT_LE(upper - lower, 1.0001e-6 * value);
  }
}

TEST(ErrorStatistics, SkipRemovedErrors) {
  const ErrorStatistics statistics = error_statistics({4, 100, 1, std::nan(""), 2, 2}, {1});
  EXPECT_EQ(statistics.count, 4);
  EXPECT_EQ(statistics.median, 2);
  EXPECT_EQ(statistics.rms, 2.5);
  EXPECT_EQ(statistics.max, 4);
}

TEST(ErrorStatistics, HandleEdgeCases) {
  EXPECT_EQ(error_statistics({}).count, 0);
  EXPECT_EQ(error_statistics({1, 4}).median, 2.5);
  EXPECT_EQ(error_statistics({kInfinity, 1, 3}).median, 3);
  EXPECT_THROW((void)error_statistics({1}, {1}), Error);
}

}  // namespace
}  // namespace linf
