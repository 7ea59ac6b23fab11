#include "control/system/filter.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <chrono>
#include <csignal>
#include <cstring>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/system/process.h"

namespace waypost {
namespace {

constexpr rlim_t most_filter_output = 1 << 30;

// Files in memory stand in for pipes, so neither side can wait for the other.
FileDescriptor memory_file(std::string_view contents = {}) {
    FileDescriptor file(checked(memfd_create("filter", MFD_CLOEXEC), "make a file in memory"));
    while (!contents.empty()) {
        contents.remove_prefix(
            checked(write(file.get(), contents.data(), contents.size()), "fill a file in memory"));
    }
    lseek(file.get(), 0, SEEK_SET);
    return file;
}

std::string contents_of(const FileDescriptor& file) {
    std::string text(lseek(file.get(), 0, SEEK_END), '\0');
    text.resize(checked(pread(file.get(), text.data(), text.size(), 0), "read a file in memory"));
    return text;
}

[[noreturn]] void become_filter(const std::string& folder, char** arguments) {
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::signal(SIGXFSZ, SIG_DFL);
    restore_descriptor_limit();
    const rlimit size{most_filter_output, most_filter_output};
    setrlimit(RLIMIT_FSIZE, &size);
    const bool in_folder = chdir(folder.c_str()) == 0;
    if (in_folder) {
        execvp(arguments[0], arguments);
    }
    perror(in_folder ? arguments[0] : folder.c_str());
    _exit(127);
}

std::string in_brackets(const std::string& complaints) {
    const std::string line = last_line(complaints);
    return line.empty() ? "" : " (" + line.substr(0, 300) + ")";
}

}  // namespace

std::vector<std::string> command_words(const std::string& line) {
    std::vector<std::string> words;
    bool in_word = false;
    char quote = 0;
    for (std::size_t place = 0; place < line.size(); ++place) {
        const char symbol = line[place];
        if (quote == 0 && std::isspace(static_cast<unsigned char>(symbol)) != 0) {
            in_word = false;
            continue;
        }
        if (!std::exchange(in_word, true)) {
            words.emplace_back();
        }
        const bool escapes =
            symbol == '\\' && place + 1 < line.size() &&
            (quote == 0 || (quote == '"' && std::strchr("\"\\$`", line[place + 1])));
        if (escapes) {
            words.back() += line[++place];
        } else if (quote == 0 ? symbol == '"' || symbol == '\'' : symbol == quote) {
            quote = quote == 0 ? symbol : '\0';
        } else {
            words.back() += symbol;
        }
    }
    if (quote != 0) {
        throw InputError("the command `{}` lacks a closing {}; add it", excerpt(line), quote);
    }
    return words;
}

std::string run_filter(const Filter& filter, const std::string& input) {
    const FileDescriptor streams[] = {memory_file(input), memory_file(), memory_file()};
    std::vector<std::string> words = filter.words;
    std::vector<char*> arguments = argument_list(words);
    catch_interruptions();
    const pid_t child = checked(fork(), "start " + words[0]);
    if (child == 0) {
        for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
            dup2(streams[stream].get(), stream);
        }
        become_filter(filter.folder, arguments.data());
    }
    setpgid(child, child);
    const Process process(child);
    const auto deadline =
        std::chrono::steady_clock::now() + std::chrono::duration<double>(filter.seconds);
    bool ended = false;
    while (!ended && !interrupted() && std::chrono::steady_clock::now() < deadline) {
        ended = process.wait(20);
    }
    // Until it is reaped, no other process can take its id.
    kill(-child, SIGKILL);
    process.signal(SIGKILL);
    int state = 0;
    waitpid(child, &state, 0);
    throw_if_interrupted();
    const std::string said = in_brackets(contents_of(streams[STDERR_FILENO]));
    if (!ended) {
        throw Failure("did not end within {:g} s{}", filter.seconds, said);
    }
    if (WIFSIGNALED(state)) {
        throw Failure("was ended by a signal: {}{}", strsignal(WTERMSIG(state)), said);
    }
    if (WEXITSTATUS(state) != 0) {
        throw Failure("failed with status {}{}", WEXITSTATUS(state), said);
    }
    return contents_of(streams[STDOUT_FILENO]);
}

}  // namespace waypost
