// The program: declares the commands, and turns errors into messages and exit statuses.
#include <cstdio>
#include <exception>
#include <new>

#include "control/cli/command.h"
#include "control/core/error.h"

namespace {

int complain(const char* message, int status) {
    std::fprintf(stderr, "waypost: %s\n", message);
    return status;
}

}  // namespace

int main(int argc, char** argv) {
    using namespace waypost;
    try {
        return cli::run_program(argc, argv, [](cli::Command&) {});
    } catch (const InputError& error) {
        return complain(error.what(), 2);
    } catch (const std::bad_alloc&) {
        return complain("out of memory; use a smaller topology or a more compact scheme", 1);
    } catch (const std::exception& error) {
        return complain(error.what(), 1);
    }
}
