// Per-observation data, laid out for vector kernels: eight blocks to a pack, and each component of
// the eight side by side.
#pragma once

#include <array>
#include <cstddef>

#include "base/os/memory.h"

namespace linf {

inline constexpr std::size_t kPackSize = 8;

/// Near an optimum the Newton matrix spans more magnitudes than a double. A Cholesky pivot below
/// this fraction of its diagonal entry is rounding noise, and its variable does not move in that
/// step.
inline constexpr double kLostPivot = 1e-15;

/// One number for each block of a pack.
struct alignas(64) Lanes : std::array<double, kPackSize> {};

template <std::size_t N>
using Pack = std::array<Lanes, N>;

/// N numbers per block. Block `slot` is lane `slot % 8` of pack `slot / 8`.
template <std::size_t N>
class Blocks : public LargeVector<Pack<N>> {
 public:
  using std::vector<Pack<N>, ZeroedAllocator<Pack<N>>>::vector;

  double& operator()(std::size_t slot, std::size_t component) {
    return (*this)[slot / kPackSize][component][slot % kPackSize];
  }
  double operator()(std::size_t slot, std::size_t component) const {
    return (*this)[slot / kPackSize][component][slot % kPackSize];
  }
};

constexpr std::size_t packs_for(std::size_t blocks) { return (blocks + kPackSize - 1) / kPackSize; }

/// A pass over fewer packs ends before a second thread has woken.
inline constexpr std::size_t kPacksWorthThreads = 96;

/// Into how many chunks of about `packs_each` a pass is cut for threads. An even count suits two
/// threads, the commonest case, as well as many.
constexpr std::size_t chunk_count(std::size_t packs, std::size_t packs_each) {
  return packs < kPacksWorthThreads ? 1 : 2 * (packs / (2 * packs_each) + 1);
}

}  // namespace linf
