#include "output/json.h"

namespace linf::cli {

void add_summary(Json& object, const Summary& summary) {
  object.update({{"status", to_string(summary.status)},
                 {"message", summary.message},
                 {"max_error", summary.max_error},
                 {"lower_bound", summary.lower_bound},
                 {"norm", to_string(summary.norm)},
                 {"algorithm", to_string(summary.algorithm)},
                 {"subproblems", summary.subproblems},
                 {"newton_steps", summary.newton_steps},
                 {"safeguard_steps", summary.safeguard_steps},
                 {"seconds", summary.seconds},
                 {"polish_seconds", summary.polish_seconds}});
}

}  // namespace linf::cli
