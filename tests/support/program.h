// Runs programs as a user would, in scratch folders that remove themselves.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

// For a test that cannot run on this machine. Under WAYPOST_NO_SKIPS that is a failure.
#define SKIP_OR_FAIL(reason)                                    \
    ASSERT_EQ(getenv("WAYPOST_NO_SKIPS"), nullptr) << (reason); \
    GTEST_SKIP() << (reason)

namespace waypost::test {

struct Outcome {
    int status = 0;  // the exit status, or 128 + the signal
    std::string out;
    std::string err;
};

// Runs a command without a shell, and kills it after two minutes.
Outcome run(const std::vector<std::string>& command, const std::string& input = "");
Outcome run_waypost(std::vector<std::string> arguments, const std::string& input = "");

std::string build_path(const std::string& relative);
std::string source_path(const std::string& relative);
std::string file_contents(const std::filesystem::path& path);

class Scratch {
public:
    Scratch();
    ~Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;

    std::string path(const std::string& name) const { return folder_ / name; }
    // Returns the new file's path.
    std::string write(const std::string& name, const std::string& contents) const;

private:
    std::filesystem::path folder_;
};

}  // namespace waypost::test
