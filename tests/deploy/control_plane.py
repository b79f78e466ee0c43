"""A real Kubernetes control plane on loopback. It has no node, so pods are admitted but never started."""

import json
import os
import secrets
import subprocess
from contextlib import ExitStack, contextmanager

from tests.deploy import tools
from tests.stream.kafka.broker import free_port
from tests.stream.kafka.processes import Process

PROGRAMS = "etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "helm3", "helm4"


class Clients:
    """Runs kubectl and Helm with no settings but those in `folder`, so that they know no other cluster."""

    def __init__(self, folder, namespace="default"):
        self.folder, self.namespace = folder, namespace

    def attempt(self, program, *arguments, stdin=""):
        command = [tools.program(program), f"--namespace={self.namespace}", *map(str, arguments)]
        variables = {"PATH": os.defpath, "HOME": self.folder, "KUBECONFIG": self.folder / "kubeconfig"}
        return subprocess.run(
            command, env=variables, input=stdin, capture_output=True, text=True, timeout=200
        )

    def run(self, program, *arguments, stdin=""):
        done = self.attempt(program, *arguments, stdin=stdin)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def get(self, *what):
        return json.loads(self.run("kubectl", "get", *what, "--output=json"))


@contextmanager
def control_plane(folder):
    """Its Services have only IPv6 addresses."""
    paths = {name: tools.program(name) for name in PROGRAMS}
    store, peer, port = f"http://127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}", free_port()
    key, token, clients = folder / "accounts.key", secrets.token_hex(16), Clients(folder)
    subprocess.run(["openssl", "genrsa", "-out", key, "2048"], check=True, capture_output=True)
    (folder / "tokens").write_text(f"{token},admin,admin,system:masters\n")
    server = {"server": f"https://127.0.0.1:{port}", "certificate-authority": str(folder / "apiserver.crt")}
    config = {
        "clusters": [{"name": "test", "cluster": server}],
        "users": [{"name": "admin", "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin"}}],
        "current-context": "test",
    }
    (folder / "kubeconfig").touch(0o600)
    (folder / "kubeconfig").write_text(json.dumps(config))

    with ExitStack() as running:

        def start(name, **options):
            flags = [f"--{option.replace('_', '-')}={value}" for option, value in options.items()]
            process = Process([paths[name], *flags], folder / f"{name}.log", cwd=folder)
            running.callback(process.kill)
            return process

        start("etcd", listen_client_urls=store, advertise_client_urls=store, listen_peer_urls=peer)
        api = start(
            "kube-apiserver",
            etcd_servers=store,
            bind_address="127.0.0.1",
            secure_port=port,
            advertise_address="::1",
            endpoint_reconciler_type="none",
            service_cluster_ip_range="fd00:96::/112",
            cert_dir=folder,
            token_auth_file="tokens",
            authorization_mode="RBAC",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_account_issuer=server["server"],
        )
        api.until(lambda: clients.attempt("kubectl", "get", "--raw=/readyz").returncode == 0)
        start(
            "kube-controller-manager",
            kubeconfig="kubeconfig",
            leader_elect="false",
            secure_port=0,
            controllers="statefulset,deployment,replicaset,garbagecollector,serviceaccount",
        )
        yield clients
