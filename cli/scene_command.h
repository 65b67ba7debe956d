#pragma once

#include <vector>

#include "flags/model_flags.h"
#include "linf/model.h"
#include "solver_command.h"

namespace linf::cli {

/// Throws an Error that names `input` unless two cameras see one point.
void require_a_track(const Scene& scene, const Path& input);

/// A command that reads a model, moves its cameras or points, and writes it back.
class SceneCommand : public SolverCommand {
 protected:
  /// Declares the input and the outputs. The command's own flags follow, then declare_shared.
  void declare_files(Flags& flags);
  void declare_shared(Flags& flags);

  /// Checks the options and the output paths, and then reads the input, whose ids the solve's
  /// messages will use.
  [[nodiscard]] Model read();

  /// Summarises a solve, and writes the model and the report. `used` says which observations had a
  /// part in the solve; if empty, all had.
  void conclude(const Model& input, const Scene& solved, const Summary& summary,
                const std::vector<bool>& used = {});

 private:
  ModelReader reader_;
  ModelWriter writer_;
};

}  // namespace linf::cli
