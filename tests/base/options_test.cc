#include "linf/options.h"

#include <gmock/gmock.h>

#include <cmath>

#include "linf/error.h"

namespace linf {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(Options, NamesRoundTrip) {
  for (const Algorithm algorithm : all_algorithms()) {
    EXPECT_EQ(parse_algorithm(to_string(algorithm)), algorithm);
  }
  EXPECT_EQ(to_string(Algorithm::automatic), "auto");
  EXPECT_EQ(to_string(Algorithm::active_set), "active-set");
  EXPECT_EQ(parse_norm("box"), Norm::box);
}

TEST(Options, UnknownNameListsTheKnownOnes) {
  EXPECT_THAT([] { return parse_norm("linf"); }, ThrowsMessage<Error>(HasSubstr("l2, l1, box")));
}

TEST(Options, ValidationNamesTheField) {
  EXPECT_NO_THROW(Options{}.validate());
  EXPECT_THAT([] { Options{.tolerance = std::nan("")}.validate(); },
              ThrowsMessage<Error>(HasSubstr("tolerance")));
  EXPECT_THAT([] { Options{.max_depth_ratio = 0.5}.validate(); },
              ThrowsMessage<Error>(HasSubstr("max_depth_ratio")));
  EXPECT_THAT([] { Options{.threads = -1}.validate(); },
              ThrowsMessage<Error>(HasSubstr("threads")));
}

}  // namespace
}  // namespace linf
