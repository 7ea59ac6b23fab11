#include "control/machines/shell.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/shell_word.h"
#include "control/core/text.h"
#include "control/system/process.h"

namespace waypost {
namespace {

std::string read_to_end(const FileDescriptor& stream) {
    std::string text;
    char bytes[1 << 16];
    for (ssize_t length = 0; (length = read(stream.get(), bytes, sizeof bytes)) > 0;) {
        text.append(bytes, length);
    }
    return text;
}

}  // namespace

std::vector<std::string> part_command(const Machine& machine,
                                      const std::vector<std::string>& words) {
    std::vector<std::string> command = {machine.program, "lab", "part", "--"};
    if (machine.program.empty()) {
        // Machines that share their files may have it where this one has.
        command = {"/bin/sh",
                   "-c",
                   R"sh([ -x "$0" ] && exec "$0" "$@"; exec waypost "$@")sh",
                   std::filesystem::read_symlink("/proc/self/exe"),
                   "lab",
                   "part",
                   "--"};
    }
    command.insert(command.end(), words.begin(), words.end());
    return command;
}

Shell::Shell(Machine machine, const std::filesystem::path& folder, std::uint32_t number)
    : machine_(std::move(machine)), stem_(folder / fmt::format("ssh{}", number)) {}

std::vector<std::string> Shell::command(const std::vector<std::string>& words,
                                        bool with_terminal) const {
    std::vector<std::string> there = machine_.become;
    std::ranges::copy(part_command(machine_, words), std::back_inserter(there));
    if (machine_.login.empty()) {
        return there;
    }
    // With the 17 characters that ssh adds, a longer name would not fit a socket's address.
    constexpr std::size_t longest_socket = 88;
    // Of two values for an option, ssh takes the first.
    std::vector<std::string> here = {machine_.login[0], with_terminal ? "-t" : "-T"};
    for (const std::string& option : std::vector<std::string>{
             "BatchMode=yes", "LogLevel=ERROR", "ConnectTimeout=4", "ServerAliveInterval=1",
             "ServerAliveCountMax=3", "ControlMaster=auto", "ControlPersist=60",
             "ControlPath=" + (stem_.size() > longest_socket ? "none" : stem_)}) {
        here.insert(here.end(), {"-o", option});
    }
    here.insert(here.end(), machine_.login.begin() + 1, machine_.login.end());
    std::ranges::transform(there, there.begin(), for_a_shell);
    here.push_back("exec " + joined(there, " "));
    return here;
}

FileDescriptor Shell::spawn(std::vector<std::string> words) const {
    int ends[2];
    checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "make a pair of sockets");
    FileDescriptor ours(ends[0]);
    const FileDescriptor theirs(ends[1]);
    std::vector<char*> arguments = argument_list(words);
    const std::string log = stem_ + ".said";
    const pid_t child = checked(fork(), "start " + words[0]);
    // By way of a second process, so that nobody has to wait for its end.
    if (child == 0 && fork() == 0) {
        dup2(theirs.get(), STDIN_FILENO);
        dup2(theirs.get(), STDOUT_FILENO);
        dup2(open(log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0600),
             STDERR_FILENO);
        // Ctrl-C must leave the command its connections, to end in good order.
        setsid();
        execvp(arguments[0], arguments.data());
        perror(arguments[0]);
    }
    if (child == 0) {
        _exit(0);
    }
    waitpid(child, nullptr, 0);
    return ours;
}

FileDescriptor Shell::start(const std::vector<std::string>& words) const {
    return spawn(command(words));
}

std::string Shell::ask(const std::vector<std::string>& words) const {
    std::string output = read_to_end(start(words));
    if (!output.ends_with('\n')) {
        throw Failure("on {}: {}", machine_.name, complaint());
    }
    output.pop_back();
    return output.substr(output.rfind('\n') + 1);
}

std::string Shell::complaint() const {
    const std::string log = stem_ + ".said";
    const std::string said = last_line(std::filesystem::exists(log) ? read_file(log) : "");
    return said.empty() ? "the connection was lost" : said;
}

void Shell::log_out() const {
    if (!machine_.login.empty() && std::filesystem::exists(stem_)) {
        read_to_end(spawn({machine_.login[0], "-S", stem_, "-O", "exit", "machine"}));
    }
}

}  // namespace waypost
