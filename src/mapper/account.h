// What a reconstruction says about itself.
#pragma once

#include "mapper/job.h"

namespace linf {

/// Throws an Error that names the step which is missing before a mapper can run.
void require_matches(const Database& database);

/// Fills in all but the models. `pairs` has the database's, as verification left them, and
/// `is_too_small` flags the images whose model the options ruled out.
void give_account(Job& job, const Pairs& pairs, const std::vector<bool>& is_too_small,
                  Reconstruction& result);

}  // namespace linf
