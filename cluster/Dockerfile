# One image for the head, the workers and MLflow. From the root of the checkout:
#   docker build --file cluster/Dockerfile --tag weeklong:0.3.0 .
# PyTorch's wheel brings CUDA with it; the driver comes from the node. CUDA 12.6 needs driver 525 or later.
# Blackwell GPUs need --build-arg CUDA=13.0, and with it driver 580.
FROM python:3.11-slim-bookworm
ARG CUDA=12.6

# KubeRay's probes call wget. Debian drops old versions of a package, so a pin would soon stop the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 wget \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/weeklong
COPY . .
# No virtual environment: KubeRay may start a login shell, which resets PATH.
# The file in the home folder keeps Ray from asking cloud metadata addresses where it runs.
# PyTorch's index may lack the pinned versions of other packages, so it is given PyTorch's pin alone.
RUN pip install --no-cache-dir --index-url "https://download.pytorch.org/whl/cu${CUDA%.*}${CUDA#*.}" "$(grep '^torch==' constraints.txt)" \
    && pip install --no-cache-dir --constraint constraints.txt '.[server]' \
    && useradd --create-home --uid 1000 weeklong \
    && echo '{}' >/home/weeklong/ray_bootstrap_config.yaml

ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_JOB_STOP_WAIT_TIME_S=30 \
    GOMP_SPINCOUNT=3000 \
    MLFLOW_DISABLE_TELEMETRY=true \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    HOME=/home/weeklong

USER 1000:1000
CMD ["weeklong", "--help"]
