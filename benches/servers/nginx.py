"""nginx with one worker, which looks nothing up: every path gets the same redirect."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rig import records, web
from rig.bench import Bench
from rig.process import HOST, Process, free_port, program, running

TARGET = records.url(0)
_CONFIGURATION = """\
daemon off;
worker_processes 1;
pid nginx.pid;
events {{}}
http {{
  access_log off;
  keepalive_requests 1000000000;
  client_body_temp_path body;
  proxy_temp_path proxy;
  fastcgi_temp_path fastcgi;
  uwsgi_temp_path uwsgi;
  scgi_temp_path scgi;
  server {{
    listen {host}:{port};
    return 302 {target};
  }}
}}
"""


@dataclass
class Nginx:
    process: Process
    port: int


@contextmanager
def serve(bench: Bench) -> Iterator[Nginx]:
    port = free_port()
    with bench.scratch("nginx") as folder:
        settings = records.write(folder / "nginx.conf", [_CONFIGURATION.format(host=HOST, port=port, target=TARGET)])
        command = [program("nginx", "nginx-light"), "-e", "stderr", "-p", str(folder), "-c", str(settings)]
        with running(command, bench.log("nginx")) as process:
            process.wait_until(lambda: web.get(port, ""))
            yield Nginx(process, port)
