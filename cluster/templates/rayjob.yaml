# A study as a KubeRay RayJob, with its results on a persistent volume. Needs KubeRay 1.6 or newer.
# Put your image's name in the two places below, then:
#   kubectl create configmap sweep-study --from-file=study.toml
#   kubectl apply -f rayjob.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sweep-results
spec:
  accessModes: [ReadWriteOnce] # Only the head writes.
  resources:
    requests:
      storage: 20Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: sweep
spec:
  entrypoint: python -m sweep launch /study/study.toml --out /results/study --address auto
  backoffLimit: 3 # Each retry gets a new cluster and resumes from the volume.
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # The driver has the head to itself.
      template:
        spec:
          securityContext:
            fsGroup: 1000 # lets the image's user write to the volume
          containers:
            - name: head
              image: sweep:latest
              resources:
                requests: { cpu: "2", memory: 8Gi }
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: results, mountPath: /results }
                - { name: study, mountPath: /study, readOnly: true }
          volumes:
            - name: results
              persistentVolumeClaim:
                claimName: sweep-results
            - name: study
              configMap:
                name: sweep-study
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: sweep:latest
                resources:
                  requests: { cpu: "4", memory: 8Gi }
                  limits: { cpu: "4", memory: 8Gi }
