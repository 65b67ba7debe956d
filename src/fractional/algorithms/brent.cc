// Section 4.2: Brent's method on w as a black box. It interpolates gamma as a function of w through
// the last two or three samples, and bisects unless that step stays well inside the bracket and is
// under half of the step before last.
//
// The bracket is the search's, both of whose ends may move with one sample. So its ends are not
// evaluated, and after a bisection the step to beat is its whole width.
#include <cmath>

#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/interpolation.h"
#include "fractional/algorithms/probe.h"

namespace linf {

void brent(Search& search) {
  Probe probe(search);
  WSample b;  // The smallest |w|.
  WSample c;  // The last of the other sign, once there is one.
  double step = kInfinity;
  double older_step = kInfinity;
  double gamma = probe.start();
  bool falls_back = false;
  // Samples may lie close together, so their differences need all the digits.
  while (const auto q =
             probe({.gamma = gamma, .relative_accuracy = 1e-6, .is_fallback = falls_back})) {
    WSample a = b;
    b = {q->gamma, q->w};
    if (std::isfinite(a.w) && (a.w > 0) != (b.w > 0)) {
      c = a;
      step = older_step = b.gamma - a.gamma;
    }
    if (std::abs(c.w) < std::abs(b.w)) {
      a = b;
      b = c;
      c = a;
    }
    const double trial = interpolate(a, b, c);
    gamma = b.gamma + (std::abs(trial) < probe.reach() ? std::copysign(probe.reach(), b.w) : trial);
    older_step = std::abs(older_step) < probe.reach() ? 0 : older_step;
    if (std::abs(b.w) < std::abs(a.w) && search.lower() < gamma && gamma < probe.upper() &&
        std::abs(trial) < 0.75 * std::abs(c.gamma - b.gamma) &&
        std::abs(trial) < 0.5 * std::abs(older_step)) {
      older_step = step;
      step = trial;
      falls_back = false;
    } else {
      falls_back = std::isfinite(a.w);  // One sample gives nothing to interpolate.
      gamma = probe.middle();
      step = older_step = probe.upper() - search.lower();
    }
  }
}

}  // namespace linf
