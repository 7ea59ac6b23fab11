// A process that outlives the command that started it. It holds a lock on a file for as long as it
// lives, and the kernel names the holder: so it is never found by name, nor by an id that has gone
// stale.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace waypost {

class Daemon {
public:
    // Its files are `stem` with an ending.
    explicit Daemon(std::string stem) : stem_(std::move(stem)) {}
    static std::vector<Daemon> all_in(const std::filesystem::path& folder);

    std::string file(const char* ending) const { return stem_ + ending; }
    std::optional<pid_t> process() const;

    // In the calling thread's network namespace. `prepare` runs in the child.
    void launch(std::vector<std::string> words, const std::function<void()>& prepare) const;
    // Waits for the condition. Throws Failure, with the reason from its log, if it dies instead.
    void await(const std::string& title, const std::function<bool()>& is_serving) const;
    // Asks each to end, insists after a while, and removes its files.
    static void stop(const std::vector<Daemon>& daemons);

private:
    std::string stem_;
};

// The lines of a log that tell why its program gave up, as one short line.
std::string reason_in(const std::string& log);

}  // namespace waypost
