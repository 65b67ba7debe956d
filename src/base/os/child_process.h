// Runs another program, with no shell, and reads what it prints.
#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <streambuf>
#include <string>
#include <vector>

namespace linf {

/// As a stream buffer it gives the program's standard output. The program has no standard input.
class ChildProcess : public std::streambuf {
 public:
  /// The first word is looked for on the PATH. Throws a std::system_error if it cannot be started.
  explicit ChildProcess(std::vector<std::string> command);
  ChildProcess(const ChildProcess&) = delete;
  /// Kills it if it is still running.
  ~ChildProcess() override;

  struct Outcome {
    bool succeeded = false;
    /// The start of its standard error.
    std::string errors;
  };
  /// Waits for its end. What it has still to print is lost.
  Outcome finish();

 private:
  int_type underflow() override;
  void start(std::vector<std::string>& command);
  /// Whether it exited with status 0.
  bool wait(bool kill_first);

  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;
  File output_{nullptr, std::fclose};
  File errors_{std::tmpfile(), std::fclose};
  /// Its id, or on Windows its handle; 0 once it has ended.
  std::intptr_t process_ = 0;
  std::vector<char> buffer_ = std::vector<char>(1 << 16);
};

}  // namespace linf
