// The program: declares the commands, and turns errors into messages and exit statuses.
#include <csignal>
#include <cstdio>
#include <exception>
#include <new>

#include "control/cli/commands.h"
#include "control/cli/progress_bar.h"
#include "control/core/error.h"
#include "control/core/text.h"
#if WAYPOST_WITH_XDP
#include "control/fabric/watcher.h"
#endif

namespace {

int complain(const char* message, int status) {
    std::fprintf(stderr, "waypost: %s\n", waypost::printable(message).c_str());
    return status;
}

void declare_commands(waypost::cli::Command& program) {
    using namespace waypost::cli;
    add_info_commands(program);
    add_convert_commands(program);
    add_formats_commands(program);
    add_schemes_commands(program);
    add_label_commands(program);
    add_show_commands(program);
    add_compare_commands(program);
    add_edit_commands(program);
    add_protocol_commands(program);
    add_route_commands(program);
    add_verify_commands(program);
#if WAYPOST_WITH_XDP
    add_lab_commands(program);
    add_run_commands(program);
    add_node_commands(program);
    add_bench_commands(program);
    add_doctor_commands(program);
#endif
}

}  // namespace

int main(int argc, char** argv) {
    using namespace waypost;
#if !WAYPOST_WITH_XDP
    for (const std::string_view command : {"lab", "run", "node", "bench", "doctor"}) {
        if (argc > 1 && argv[1] == command) {
            return complain("this waypost has no data planes; build it with -Dxdp=true", 2);
        }
    }
#endif
    // A write past the limit on file size must fail like any other, so that its draft is removed.
    std::signal(SIGXFSZ, SIG_IGN);
    cli::enable_progress_bar();
    try {
#if WAYPOST_WITH_XDP
        if (argc == 3 && argv[1] == std::string_view(watcher_argument)) {
            watch_links(argv[2]);
        }
#endif
        return cli::run_program(argc, argv, declare_commands);
    } catch (const InputError& error) {
        return complain(error.what(), 2);
    } catch (const std::bad_alloc&) {
        return complain("out of memory; use a smaller topology or a more compact scheme", 1);
    } catch (const std::exception& error) {
        return complain(error.what(), 1);
    }
}
