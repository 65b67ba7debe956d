#pragma once

#include <memory>

#include "problems/network/network.h"
#include "robust/conflict_search.h"

namespace linf {

/// A search whose witnesses suit the network, which must be the search's program.
[[nodiscard]] std::unique_ptr<ConflictSearch> network_conflict_search(const Network& network,
                                                                      Inliers found,
                                                                      double threshold,
                                                                      Search& search);

}  // namespace linf
