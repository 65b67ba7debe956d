// linf_point_fit_bench
//
// Times the scalar point fit against the vector kernel, on one thread and on the same tracks. The
// scalar fit starts at the true points, and the kernel has no start.
#include <fmt/format.h>

#include <ctime>

#include "../tests/support/random_tracks.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "refine/track_fit.h"

namespace linf {
namespace {

template <typename Fit>
void report(const char* name, const Bundle& bundle, const Fit& fit) {
  const std::clock_t start = std::clock();
  with_threads(1, fit);
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  const std::vector<double> errors = bundle.errors();
  const auto all = Eigen::ArrayXd::Map(errors.data(), std::ssize(errors));
  fmt::print("{}: {:.4f} CPU seconds, {:.4f} px RMS\n", name, seconds,
             std::sqrt(all.square().mean()));
}

void benchmark() {
  test::RandomTracks tracks(6, 200000, 1);
  Bundle& bundle = tracks.bundle;
  report("scalar", bundle, [&] { refit_points(bundle, kInfinity); });
  const Slices slices = tracks.slices();
  std::vector<double> errors(bundle.points.size());
  const std::span<double> points(bundle.points.front().data(), 3 * errors.size());
  report("kernel", bundle,
         [&] { fit_leaves(slices, tracks.centres, {.error = 4}, points, errors); });
}

}  // namespace
}  // namespace linf

int main() { linf::benchmark(); }
