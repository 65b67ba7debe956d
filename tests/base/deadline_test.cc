#include "base/deadline.h"

#include <gtest/gtest.h>

#include <stdexcept>

namespace linf {
namespace {

TEST(Deadline, SaysWhyItExpired) {
  Deadline unlimited{Options{}};
  EXPECT_FALSE(unlimited.expired());
  Deadline timed{{.time_limit = 0.0}};
  EXPECT_TRUE(timed.poll());
  EXPECT_EQ(timed.reason(), Status::time_limit);
}

TEST(Deadline, OnlyItsOwnThreadAsksTheCallbackAndARefusalIsFinal) {
  int calls = 0;
  Deadline deadline{{.progress = [&](const Progress&) { return ++calls != 2; }}};
  std::thread([&] { EXPECT_FALSE(deadline.expired()); }).join();
  EXPECT_EQ(calls, 0);
  EXPECT_FALSE(deadline.expired());
  EXPECT_TRUE(deadline.expired());
  std::thread([&] { EXPECT_TRUE(deadline.poll()); }).join();
  EXPECT_TRUE(deadline.expired());
  EXPECT_EQ(calls, 2);
  EXPECT_EQ(deadline.reason(), Status::cancelled);
}

TEST(Deadline, AnInnerLoopHoldsBackWhatTheCallbackThrows) {
  Deadline deadline{{.progress = [](const Progress&) -> bool { throw std::domain_error(""); }}};
  while (!deadline.poll()) std::this_thread::yield();
  EXPECT_THROW((void)deadline.expired(), std::domain_error);
  EXPECT_TRUE(deadline.expired());
}

}  // namespace
}  // namespace linf
