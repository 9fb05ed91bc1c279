# One image for the head, the workers and the job's submitter. From the project's root:
#   docker build -f cluster/templates/Dockerfile -t sweep .
FROM python:3.11-slim

# KubeRay's health probes call wget.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

WORKDIR /src
COPY pyproject.toml README.md ./
COPY cluster cluster
COPY solvers solvers
COPY studies studies
COPY sweep sweep
RUN pip install --no-cache-dir . && useradd --create-home --uid 1000 sweep && install -d -o sweep /results

USER 1000
WORKDIR /home/sweep
# Unless this file exists, a Ray head asks cloud metadata addresses where it is.
RUN echo '{}' >ray_bootstrap_config.yaml
ENV RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ \
    SWEEP_RESULTS=/results

CMD ["python", "-m", "sweep", "launch", "--out", "/results/quickstart", "--no-dashboard"]
