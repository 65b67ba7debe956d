#pragma once

#include "fractional/search.h"

namespace linf {

/// Moves the search's point to the one of least squared error among those whose largest error is at
/// most `limit`, which must be at least search.upper(). If it is interrupted or breaks down, the
/// best such point so far stays.
void polish(Search& search, double limit);

}  // namespace linf
