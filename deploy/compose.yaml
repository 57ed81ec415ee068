# A Dask cluster and an S3 server on one machine. In this folder:
#   docker compose up --build --detach
#   PHOTOS=/path/to/photos docker compose run --rm run
name: texloom

x-keys: &keys # made up, and known only to the S3 server below
  AWS_ACCESS_KEY_ID: texloom
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:-not-a-secret}

x-texloom: &texloom
  image: texloom
  pull_policy: never
  init: true
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    <<: *keys
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_REGION: us-east-1
    AWS_EC2_METADATA_DISABLED: "true"

services:
  s3:
    image: chrislusf/seaweedfs:4.18
    # Only the S3 gateway asks for keys, so the server's other parts stay on the container's own loopback.
    command: >-
      server -dir=/data -ip=127.0.0.1 -volume.max=0 -master.volumeSizeLimitMB=1024 -volume.preStopSeconds=1
      -master.telemetry=false -s3 -s3.ip.bind=0.0.0.0 -s3.port=8333 -s3.port.iceberg=0
    environment: *keys
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["objects:/data"]
    stop_grace_period: 1m
    restart: unless-stopped
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      start_period: 60s

  bucket:
    image: chrislusf/seaweedfs:4.18
    network_mode: service:s3
    entrypoint: [sh, -c]
    command:
      - >-
        ask() { echo "$$1" | weed shell -master=127.0.0.1:9333; };
        exists() { ask s3.bucket.list | grep -qw textures; };
        exists || { ask "s3.bucket.create -name textures" && exists; }
    depends_on:
      s3: { condition: service_healthy }

  scheduler: # its port is never published: whoever reaches it can run code on the workers
    <<: *texloom
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:8787
    restart: unless-stopped
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8787/health')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *texloom
    command: >-
      dask worker tcp://scheduler:8786 --nthreads 1 --memory-limit 0
      --no-dashboard --dashboard-address 127.0.0.1:0
    restart: unless-stopped
    deploy:
      replicas: ${WORKERS:-2}
      resources:
        limits: { memory: 2G }
    depends_on:
      scheduler: { condition: service_healthy }

  run:
    <<: *texloom
    profiles: [run]
    command: texloom run /job/job.toml --store s3://textures/library.zarr --scheduler tcp://scheduler:8786 --json
    volumes:
      - { type: bind, source: "${JOB:-./job.toml}", target: /job/job.toml, read_only: true }
      - { type: bind, source: "${PHOTOS:-../examples/exemplars/128}", target: /job/photos, read_only: true }
    depends_on:
      bucket: { condition: service_completed_successfully }
      worker: { condition: service_started }

volumes:
  objects:
