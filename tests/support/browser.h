// Opens a page in a real browser that has no network.
#pragma once

#include "tests/support/program.h"

namespace waypost::test {

// `out` is the document once its scripts have run, and `err` holds "CONSOLE" if one failed. The
// status is 127 if chromium is not installed.
inline Outcome open_in_browser(const std::string& page, const Scratch& scratch) {
    return run({"chromium", "--headless", "--no-sandbox", "--disable-gpu",
                "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
                "--user-data-dir=" + scratch.path("profile"), "--enable-logging=stderr",
                "--dump-dom", "file://" + page});
}

}  // namespace waypost::test
