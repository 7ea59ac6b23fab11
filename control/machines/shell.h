// Runs `waypost lab part` on one machine, logged in as Ansible was. This is for what Ansible cannot
// carry: a stream of frames or counters, and a user's command with its terminal.
#pragma once

#include <sys/types.h>

#include "control/machines/testbed.h"
#include "dataplane/abi/file_descriptor.h"

namespace waypost {

// As that machine runs it. `words` follow `lab part`.
std::vector<std::string> part_command(const Machine& machine,
                                      const std::vector<std::string>& words);

class Shell {
public:
    // For the machine of that number. All commands share one login for a while, whose files lie in
    // `folder`.
    Shell(Machine machine, const std::filesystem::path& folder, std::uint32_t number);

    const Machine& machine() const { return machine_; }
    // As this machine runs it.
    std::vector<std::string> command(const std::vector<std::string>& words,
                                     bool with_terminal = false) const;
    // Returns a socket that is its standard input and output. It ends when that is closed.
    FileDescriptor start(const std::vector<std::string>& words) const;
    // Returns the last line of its output, since a login may print others. Throws Failure with the
    // reason.
    std::string ask(const std::vector<std::string>& words) const;
    // What was last said on standard error.
    std::string complaint() const;
    void log_out() const;

private:
    FileDescriptor spawn(std::vector<std::string> words) const;

    Machine machine_;
    std::string stem_;
};

}  // namespace waypost
