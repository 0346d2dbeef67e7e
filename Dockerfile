FROM python:3.11-slim
COPY . /src
RUN sh /src/deploy/install.sh /opt/mrf-ppm && install -d -o 1000 -g 1000 /data
USER 1000:1000
ENV MRF_PPM_STORE=/data/store
EXPOSE 8501
CMD ["/opt/mrf-ppm/start", "--port", "8501"]
